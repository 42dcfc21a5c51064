using Rub.Math.Sensors;

namespace Rub.Math.Reuse;

/// <summary>How a step's measurements are brought into the belief. All give the same posterior.</summary>
public enum UpdateMethod
{
    /// <summary>From whichever planned belief needs the least work.</summary>
    Auto,

    /// <summary>The DA update, then stored orthogonal transformations on the whole right-hand side.</summary>
    Otm,

    /// <summary>The DA update, then stored orthogonal transformations on the observations only.</summary>
    OtmOo,

    /// <summary>The DA update, then a down-date and update of the whole right-hand side.</summary>
    Du,

    /// <summary>The DA update, then a down-date and update of the observations only.</summary>
    DuOo,

    /// <summary>The standard incremental update, which reuses nothing from planning.</summary>
    Isam2,

    /// <summary>Factorises everything at every step.</summary>
    Batch,
}

public sealed record SlamOptions
{
    public UpdateMethod Method { get; init; }

    /// <summary>Order last the variables that the next step will probably touch.</summary>
    public bool Lift { get; init; } = true;

    /// <summary>
    /// Check each answer, and iterate where one linearised step is not near the nonlinear optimum. Without it the
    /// answer is always that one step, as iSAM2's is.
    /// </summary>
    public bool Settle { get; init; } = true;

    /// <summary>
    /// A variable is linearised anew when it has moved this far in any component. Setting this or
    /// <see cref="WildfireThreshold"/> has that checked after every step; otherwise it is checked every few steps, and
    /// after a large correction.
    /// </summary>
    public double RelinearizeThreshold
    {
        get;
        init
        {
            field = NotNegative(value);
            RelinearizesEveryStep = true;
        }
    } = 0.1;

    /// <summary>Back-substitution between steps stops at changes smaller than this.</summary>
    public double WildfireThreshold
    {
        get;
        init
        {
            field = NotNegative(value);
            RelinearizesEveryStep = true;
        }
    } = 0.001;

    /// <summary>The landmark sensor. Without one, what will be seen next is learnt from what has been seen.</summary>
    public Sensor? Sensor { get; init; }

    /// <summary>What stays in the belief. An <see cref="Amendment"/> can change it.</summary>
    public Retention Retain
    {
        get;
        init => field = value ?? throw new ArgumentNullException(nameof(value));
    } = Retention.All;

    /// <summary>
    /// For so many steps after a pose has left the belief, <see cref="SlamState.PoseAt"/> knows it and a factor may
    /// name it. By default that is for good, which takes a few hundred bytes a pose.
    /// </summary>
    public int? HistorySteps
    {
        get;
        init => field = value is null or >= 0
            ? value
            : throw new ArgumentOutOfRangeException(nameof(value), "it must not be negative");
    }

    /// <summary>Keeps landmarks indexed for searches of about this radius, where no sensor asks for that.</summary>
    internal double SearchRadius { get; init; }

    /// <summary>The most iterations over the whole map that settling one answer may take.</summary>
    internal int MaxSettleIterations { get; init; } = 50;

    /// <summary>
    /// Whether settling may relinearise without a check, ahead of one or in its place. It is false for a robot from
    /// before it could, whose journal must lead to the answers that it gave.
    /// </summary>
    internal bool RelinearizesUnchecked { get; init; } = true;

    /// <summary>Whether a threshold was given.</summary>
    internal bool RelinearizesEveryStep { get; private init; }

    /// <summary>Eliminates by QR even where Cholesky would do: a baseline for the paper's experiments.</summary>
    internal bool AlwaysQr { get; init; }

    internal bool Reuses => Method is not (UpdateMethod.Isam2 or UpdateMethod.Batch);

    internal bool Lifts => Lift && Reuses;

    internal bool KeepsTransformations => Method is UpdateMethod.Otm or UpdateMethod.OtmOo;

    /// <summary>With those of the thresholds that are given.</summary>
    internal SlamOptions WithThresholds(double? relinearize, double? wildfire)
    {
        if (relinearize is null && wildfire is null)
            return this;
        return this with
        {
            RelinearizeThreshold = relinearize ?? RelinearizeThreshold,
            WildfireThreshold = wildfire ?? WildfireThreshold,
        };
    }

    private static double NotNegative(double value) =>
        value >= 0 ? value : throw new ArgumentOutOfRangeException(nameof(value), "a threshold must not be negative");
}

/// <summary>The names of the methods on the command line and over HTTP.</summary>
internal static class UpdateMethods
{
    public static ImmutableArray<string> Names { get; } = ["auto", "otm", "otm-oo", "du", "du-oo", "isam2", "batch"];

    public static string Name(this UpdateMethod method) => Names[(int)method];

    public static UpdateMethod? Parse(string name)
    {
        var index = Names.IndexOf(name);
        return index >= 0 ? (UpdateMethod)index : null;
    }
}
