namespace Rub.Perception.Wire;

/// <summary>
/// The fixed word for the cause of a refusal. Users' scripts test for these, so none is ever renamed.
/// <c>docs/service.md</c> explains each.
/// </summary>
internal sealed class RefusalCode
{
    private static readonly List<RefusalCode> Codes = [];

    private RefusalCode(string name, Fault fault)
    {
        Name = name;
        Fault = fault;
        Codes.Add(this);
    }

    public static RefusalCode NoSuchRobot { get; } = new("no-such-robot", Fault.NotFound);
    public static RefusalCode NoSuchSite { get; } = new("no-such-site", Fault.NotFound);
    public static RefusalCode NoSuchPlace { get; } = new("no-such-place", Fault.NotFound);
    public static RefusalCode NoSuchZone { get; } = new("no-such-zone", Fault.NotFound);
    public static RefusalCode NoSuchContributor { get; } = new("no-such-contributor", Fault.NotFound);
    public static RefusalCode NoGrid { get; } = new("no-grid", Fault.NotFound);
    public static RefusalCode NoDatum { get; } = new("no-datum", Fault.NotFound);

    public static RefusalCode Gap { get; } = new("gap", Fault.Conflict);
    public static RefusalCode DifferentBody { get; } = new("different-body", Fault.Conflict);
    public static RefusalCode AnswerExpired { get; } = new("answer-expired", Fault.Conflict);

    public static RefusalCode ImageTooLarge { get; } = new("image-too-large", Fault.TooLarge);

    public static RefusalCode InvalidField { get; } = new("invalid-field", Fault.Unusable);
    public static RefusalCode InvalidRequest { get; } = new("invalid-request", Fault.Unusable);
    public static RefusalCode Unsolvable { get; } = new("unsolvable", Fault.Unusable);
    public static RefusalCode NoWay { get; } = new("no-way", Fault.Unusable);
    public static RefusalCode Lost { get; } = new("lost", Fault.Unusable);
    public static RefusalCode NotExpressible { get; } = new("not-expressible", Fault.Unusable);
    public static RefusalCode OutOfSteps { get; } = new("out-of-steps", Fault.Unusable);

    public static RefusalCode QueueFull { get; } = new("queue-full", Fault.TooMany);
    public static RefusalCode TooManyRobots { get; } = new("too-many-robots", Fault.TooMany);
    public static RefusalCode TooManySites { get; } = new("too-many-sites", Fault.TooMany);
    public static RefusalCode TooManyPlaces { get; } = new("too-many-places", Fault.TooMany);
    public static RefusalCode TooManyZones { get; } = new("too-many-zones", Fault.TooMany);
    public static RefusalCode TooManyBytes { get; } = new("too-many-bytes", Fault.TooMany);

    public static RefusalCode MissingLibrary { get; } = new("missing-library", Fault.Unsupported);
    public static RefusalCode UnknownRequest { get; } = new("unknown-request", Fault.Unsupported);

    public static RefusalCode StoreUnavailable { get; } = new("store-unavailable", Fault.Unavailable);
    public static RefusalCode StoreFull { get; } = new("store-full", Fault.Unavailable);
    public static RefusalCode StoreFailed { get; } = new("store-failed", Fault.Unavailable);
    public static RefusalCode LoadFailed { get; } = new("load-failed", Fault.Unavailable);
    public static RefusalCode Reloading { get; } = new("reloading", Fault.Unavailable);
    public static RefusalCode NodeUnavailable { get; } = new("node-unavailable", Fault.Unavailable);
    public static RefusalCode SiteUnavailable { get; } = new("site-unavailable", Fault.Unavailable);
    public static RefusalCode Timeout { get; } = new("timeout", Fault.Unavailable);
    public static RefusalCode Busy { get; } = new("busy", Fault.Unavailable);
    public static RefusalCode RequestFailed { get; } = new("request-failed", Fault.Unavailable);

    public static IReadOnlyList<RefusalCode> All => Codes;

    public string Name { get; }

    /// <summary>The class of the cause, which decides the HTTP status.</summary>
    public Fault Fault { get; }
}
