using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>What the robot's turns have shown of its gyro. The numbers are stored.</summary>
internal enum GyroVerdict
{
    Untested,

    /// <summary>It follows them, with the sign and the unit that were found.</summary>
    Follows,

    Unrelated,
}

/// <summary>How the gyro's earlier readings must be read anew.</summary>
/// <param name="Correction">What they are multiplied by.</param>
/// <param name="IsFromTheStart">False if they were right, and the gyro has changed since.</param>
internal readonly record struct GyroRevision(double Correction, bool IsFromTheStart);

/// <summary>
/// Tests whether a gyro is reversed or in degrees, against the turns of the wheels or the scans, and in space against
/// gravity and the course. It goes on testing, since a driver may be mended while a robot lives.
/// </summary>
internal sealed record GyroCheck
{
    private const double Degrees = 180 / double.Pi;

    // A reference that skids or lags is off by less than so many times, and explains so much of the gyro's variance.
    private const double MaxRatio = 4, MinExplained = 0.6;

    // One span may be a jump of the odometry. So many decide for a gyro, and so many against it.
    private const double MinTurns = 1.5, MinUnexplainedTurns = 6;

    // A rate that no gyro reads in rad/s is a spike if it is so many times the last, and in degrees if so many follow.
    private const double SpikeRatio = 10;
    private const int MinFastSamples = 4;

    public static GyroCheck None { get; } = new();

    /// <summary>What the gyro reads for 1 rad/s.</summary>
    public double Factor { get; init; } = 1;

    public GyroVerdict Verdict { get; init; }

    /// <summary>The belief holds turns that have no weight, since the gyro was in doubt.</summary>
    public bool HasWithheld { get; init; }

    /// <summary>How many samples have had a rate that no gyro reads.</summary>
    public long Spikes { get; init; }

    /// <summary>The span that is not complete yet.</summary>
    public TurnSpan Span { get; init; }

    public TurnRegression Turns { get; init; }

    public GravityCheck Gravity { get; init; }

    public CourseCheck Course { get; init; }

    /// <summary>Gravity or the course has shown the other sign. That is too little to act on.</summary>
    public bool SeemsReversed { get; init; }

    /// <summary>An untested gyro is believed until it disagrees.</summary>
    public bool IsBelieved => Verdict switch
    {
        GyroVerdict.Untested => Turns.With(Span).Allows(Factor),
        _ => Verdict == GyroVerdict.Follows,
    };

    /// <summary>A gyro that is wrong can pass for one that is late.</summary>
    public bool IsSound => IsBelieved && !SeemsReversed;

    private static InertialParameters Parameters => InertialParameters.Default;

    private bool IsInDegrees => double.Abs(Factor) > 1;

    /// <summary>About the robot's vertical, in radians.</summary>
    public static (double Turn, double Sigma) TurnOf(Motion odometry) =>
        (odometry.Delta.ToPose3().Rotation.Heading, 1 / double.Sqrt(odometry.Noise.Information[^1]));

    public static ImuInterval Scaled(ImuInterval interval, double correction) => interval with
    {
        Samples = ImmutableArray.CreateRange(interval.Samples, one => one with { Rate = correction * one.Rate }),
    };

    /// <summary>The readings in rad/s and counter-clockwise, without spikes.</summary>
    public ImuInterval Correct(ImuInterval read, out GyroCheck next)
    {
        next = this;
        if (IsInDegrees)
            return Scaled(read, 1 / Factor);
        var fast = read.Samples.Count(sample => sample.Rate.Length > Parameters.MaxRate);
        if (fast >= MinFastSamples && Verdict == GyroVerdict.Untested)
            next = this with { Factor = Degrees };
        else if (fast > 0)
            read = WithoutSpikes(read, out next);
        return next.Factor == 1 ? read : Scaled(read, 1 / next.Factor);
    }

    /// <param name="turn">In radians, by the sign and the unit that were known.</param>
    /// <param name="variance">Its variance.</param>
    public GyroCheck After(double turn, (double Turn, double Sigma) reference, double seconds, double variance)
    {
        if (reference.Sigma > Parameters.MaxReferenceSigma)
            return this;
        variance += reference.Sigma * reference.Sigma;
        var span = Span + new TurnSpan(Factor * turn, reference.Turn, seconds, variance);
        if (span.Seconds < Parameters.TurnSpan)
            return this with { Span = span };
        var turns = Turns.With(span);
        var next = this with { Span = default, Turns = turns };
        if (FactorShownBy(turns) is { } factor)
            return next with { Factor = factor, Verdict = GyroVerdict.Follows };
        // Once it has followed, a turn that it does not show is the wheels' fault.
        var isUnrelated = Verdict == GyroVerdict.Untested
            && turns.Turning > Parameters.MinTurning
            && turns.Turns > MinUnexplainedTurns
            && !turns.Allows(Factor);
        return isUnrelated ? next with { Verdict = GyroVerdict.Unrelated } : next;
    }

    /// <summary>In space, while no turn has tested the gyro.</summary>
    /// <param name="mean">By the sign and the unit that were known.</param>
    /// <param name="fix">Where a fix has the robot at about the step's end.</param>
    public GyroCheck After(in MeanReadings mean, Point3? fix, double seconds, Imu imu)
    {
        if (Verdict == GyroVerdict.Follows)
            return this;
        var votes = Gravity.After(mean, seconds, imu.Gravity);
        if (votes.ShowsDegrees && !IsInDegrees)
            return this with { Factor = Degrees, Gravity = default, Course = default, SeemsReversed = false };
        var up = GyroStep.UpShownBy(mean.Accel, imu) ?? default;
        var course = Course.After(fix, seconds * mean.Gyro.Dot(up), seconds);
        var isRight = votes.ShowsRightSign || course.Sign > 0;
        var isReversed = votes.ShowsReversal || course.Sign < 0 || SeemsReversed;
        return this with { Gravity = votes, Course = course, SeemsReversed = isReversed && !isRight };
    }

    /// <returns>Null if the earlier readings stand as they are.</returns>
    public GyroRevision? RevisionSince(GyroCheck before)
    {
        var isCleared = HasWithheld && Verdict == GyroVerdict.Follows;
        var isDismissed = Verdict == GyroVerdict.Unrelated && before.Verdict != Verdict;
        if (Factor == before.Factor && !isCleared && !isDismissed)
            return null;
        return new(before.Factor / Factor, IsFromTheStart: before.Verdict != GyroVerdict.Follows);
    }

    public IEnumerable<HealthEntry> Health()
    {
        if (Factor < 0)
            yield return GyroHealth.Reversed;
        else if (SeemsReversed && Verdict != GyroVerdict.Follows)
            yield return GyroHealth.SeemsReversed;
        if (IsInDegrees)
            yield return GyroHealth.InDegrees;
        else if (Spikes > 0)
            yield return GyroHealth.Spikes(Spikes);
        if (Verdict == GyroVerdict.Unrelated)
            yield return GyroHealth.Unrelated;
    }

    private static double? FactorShownBy(TurnRegression turns)
    {
        var isClear = turns.Turning > Parameters.MinTurning && turns.Turns > MinTurns && turns.Explained > MinExplained;
        if (!isClear)
            return null;
        foreach (var factor in (ReadOnlySpan<double>)[1, -1, Degrees, -Degrees])
            if (turns.Slope / factor is > 1 / MaxRatio and < MaxRatio)
                return factor;
        return null;
    }

    private ImuInterval WithoutSpikes(ImuInterval read, out GyroCheck next)
    {
        var samples = read.Samples.ToBuilder();
        var spikes = Spikes;
        for (var at = 0; at < samples.Count; at++)
        {
            var sample = samples[at];
            var beside = at > 0 ? samples[at - 1].Rate : samples.ElementAtOrDefault(1).Rate;
            if (sample.Rate.Length <= double.Max(Parameters.MaxRate, SpikeRatio * beside.Length))
                continue;
            samples[at] = sample with { Rate = beside };
            // The samples beyond the ends are also another step's.
            if (sample.Time > read.Start && sample.Time <= read.End)
                spikes++;
        }
        next = this with { Spikes = spikes };
        return read with { Samples = samples.ToImmutable() };
    }
}
