using Rub.Actors.Storage;
using Rub.Perception;
using Rub.Perception.Mapping;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Sites;

/// <summary>
/// One robot's side of its site, for its <see cref="RobotEndpointActor"/>. It does nothing for a robot that is in none.
/// Only <see cref="Enter"/> may be called from another thread.
/// </summary>
internal sealed class SiteLink(string id, SiteReplicas replicas)
{
    private const string OutOfReach = "out-of-reach", Deleted = "deleted";

    // How long a plan, a robot that is being loaded, and one that is being created wait for the site.
    private static readonly TimeSpan PlanPatience = TimeSpan.FromSeconds(1), LoadPatience = TimeSpan.FromSeconds(5),
        CreatePatience = TimeSpan.FromSeconds(10);

    // Those that requests to create the robot have named.
    private readonly Dictionary<string, SiteReplica> named = [];
    private volatile Robot? latest;
    private volatile Joined? joined;

    /// <summary>The robot should stay in memory, since the site may lack some of what it has seen.</summary>
    public bool HasUnsent => joined is { Sender.IsBehind: true, Replica.Fault: not { IsMissing: true } };

    /// <summary>The robot with the newest view of its site. It never waits.</summary>
    public StoredRobot Enter(StoredRobot robot) => joined is { } site ? robot.InSite(site.Reader.View) : robot;

    /// <summary>For a request that creates the robot in a site. Its task may end in a refusal.</summary>
    public Task<SiteStart> StartAsync(CreateBody body)
    {
        try
        {
            var site = CreateDecoder.SiteOf(body);
            if (!named.TryGetValue(site, out var replica))
                named[site] = replica = replicas.Take(site);
            return Task.Run(() => StartAsync(replica));
        }
        catch (ProblemException refusal)
        {
            return Task.FromException<SiteStart>(refusal);
        }
    }

    /// <summary>For a robot that has been loaded. It ends once that has its map, or has waited long enough.</summary>
    public Task JoinAsync(Robot robot)
    {
        Record(robot);
        var site = joined!;
        return Task.WhenAny(Task.Run(FillAsync), Task.Delay(LoadPatience));

        async Task FillAsync()
        {
            await site.Replica.FirstAttempt;
            await site.Replica.Views.FillAsync(site.Reader);
        }
    }

    /// <summary>Before a plan, so that it obeys every place and zone that has been acknowledged.</summary>
    public Task CatchUpAsync()
    {
        var replica = joined!.Replica;
        return replica.Fault is { IsSilent: true }
            ? Task.CompletedTask
            : Task.Run(() => replica.CatchUpAsync(PlanPatience));
    }

    /// <summary>Is told each durable state of the robot.</summary>
    public void Record(Robot robot)
    {
        if (robot.Spec.Site is not { } membership)
            return;
        latest = robot;
        if (joined is not null)
            return;
        var replica = replicas.Take(membership.Site);
        GiveBackNamed();
        var reader = replica.Views.Add(() => latest, robot.Scans?.Map.Site ?? SiteView.Unknown);
        var sender = membership.Contributes ? new ContributionSender(id, replica, () => latest, replicas.System) : null;
        var leaving = new CancellationTokenSource();
        var left = leaving.Token;
        joined = new(replica, reader, sender, leaving);
        if (sender is not null)
            _ = Task.Run(() => sender.RunAsync(left));
    }

    public void Leave()
    {
        GiveBackNamed();
        if (joined is not { } site)
            return;
        joined = null;
        site.Leaving.Cancel();
        site.Leaving.Dispose();
        site.Replica.Views.Remove(site.Reader);
        replicas.GiveBack(site.Replica);
    }

    /// <summary>For a robot that is in a site.</summary>
    public MembershipAnswer Status()
    {
        var (replica, reader, sender, _) = joined!;
        var site = replica.Copy?.Site;
        var contributor = site?.Contributors.GetValueOrDefault(id) ?? Contributor.New;
        var status = new MembershipAnswer
        {
            Contribute = sender is not null,
            State = FaultOf(replica) is { } fault ? WordFor(fault) : "following",
            Version = site?.Version ?? 0,
            MapVersion = reader.View.Version,
            Accepted = contributor.Accepted,
            Refused = contributor.Refused,
        };
        if (replica.Silence is { } silence)
            status.SilentSeconds = double.Round(silence.TotalSeconds, 1);
        if (contributor.LastRefusal is { } refusal)
            status.LastRefusal = refusal;
        if (sender?.Unsent is { } cause)
            status.Unsent = cause;
        return status;
    }

    public IEnumerable<HealthEntry> Health()
    {
        if (joined?.Replica is not { } replica || FaultOf(replica) is not { } fault)
            return [];
        var works = replica.Copy is null ? "without its map" : "with the map that it has";
        return [new("site", WordFor(fault), $"the robot works on {works}; site '{replica.Id}': {fault.Cause}")];
    }

    private static SiteFault? FaultOf(SiteReplica replica) =>
        replica.Fault ?? (replica.Copy is null ? new("it has not answered yet") : null);

    private static string WordFor(SiteFault fault) => fault.IsMissing ? Deleted : OutOfReach;

    private async Task<SiteStart> StartAsync(SiteReplica replica)
    {
        await replica.CatchUpAsync(CreatePatience);
        var fault = FaultOf(replica);
        if (fault is { IsMissing: true })
            throw Field.Body["site"].Refuse($"names '{replica.Id}', but there is no such site");
        if (replica.Copy is not { } copy)
            throw Problem.Unavailable(
                RefusalCode.SiteUnavailable, $"site '{replica.Id}' is out of reach ({fault?.Cause})").ToException();
        return new(replica.Id, id, await replica.Views.ForNewRobotAsync(copy), copy.Site.Datum);
    }

    private void GiveBackNamed()
    {
        foreach (var replica in named.Values)
            replicas.GiveBack(replica);
        named.Clear();
    }

    private sealed record Joined(
        SiteReplica Replica, SiteViews.Reader Reader, ContributionSender? Sender, CancellationTokenSource Leaving);
}
