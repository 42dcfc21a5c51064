using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Sensors;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds;

/// <summary>A robot's front ends, and the memory that they share. It is immutable.</summary>
/// <param name="FrontEnds">In the order in which they take each stage of a step.</param>
internal sealed record PerceptionState(ImmutableArray<IFrontEnd> FrontEnds, Localization Localization)
{
    /// <inheritdoc cref="RobotSpec.Calibrates"/>
    public bool Calibrates { get; init; } = true;

    public StepTimes Times { get; init; } = StepTimes.None;

    public ObservationLabels Labels { get; init; } = ObservationLabels.None;

    public LandmarkNames Landmarks { get; init; } = LandmarkNames.None;

    public HeldTracks Held { get; init; } = HeldTracks.None;

    public SightingCounts Counts { get; init; }

    public SensorStatus Sensors =>
        FrontEnds.Aggregate(SensorStatus.None, (status, frontEnd) => frontEnd.Describe(status, Localization));

    public LeftOut LeftOut => Counts.LeftOut(Held, Sensors.HeldFeatures);

    /// <summary>The ids of those whose ranges are held back, in order.</summary>
    public IReadOnlyList<string> WaitingBeacons =>
    [
        .. Held.All.Where(track => track.Value is [{ Observation.Model: RangeModel }, ..])
            .Select(track => track.Key)
            .Order(StringComparer.Ordinal),
    ];

    /// <summary>Null unless the robot is moved by an IMU.</summary>
    public IMotionModel? MotionModel => Find<IMotionModel>();

    public bool NeedsPreparing => FrontEnds.Any(frontEnd => frontEnd.NeedsPreparing);

    /// <summary>Turns a frame into an amendment of numbered variables, and gives the state that follows.</summary>
    /// <param name="planned">The prediction that will be repaired, if there is one.</param>
    /// <param name="found">What a search has found since the last step.</param>
    /// <exception cref="InputException">A measurement cannot be used.</exception>
    public (Amendment Amendment, PerceptionState Next) Perceive(
        Frame frame, SlamState prepared, FutureBelief? planned = null, ISearchResult? found = null)
    {
        var step = new StepContext(this, frame, prepared) { Planned = planned, SearchResult = found };
        var frontEnds = new FrontEndSteps(FrontEnds, step);
        frontEnds.Propagate();
        frontEnds.Measure();
        WorldFrame.Find(step);
        step.Reanchor();
        step.Retract();
        frontEnds.Register();
        step.EstimatePose();
        frontEnds.Observe();
        var finished = frontEnds.Finish();
        return (step.ToAmendment(), step.ToState(finished));
    }

    /// <summary>
    /// Without what it knew of all that has left the belief.
    /// That follows from the reduction alone, so no journal keeps it.
    /// </summary>
    public PerceptionState After(ReductionResult? reduced)
    {
        if (reduced is null)
            return this;
        var reduction = reduced.Reduction;
        var landmarks = Landmarks.Without(reduction.Others.Where(key => key.IsLandmark));
        return this with
        {
            FrontEnds = ImmutableArray.CreateRange(FrontEnds, frontEnd => frontEnd.Forget(reduction, landmarks)),
            Landmarks = landmarks,
            Held = Held.Since(reduction.Horizon),
            Labels = Labels.After(reduced),
        };
    }

    /// <inheritdoc cref="IFrontEnd.Prepare"/>
    public void Prepare()
    {
        foreach (var frontEnd in FrontEnds.Where(frontEnd => frontEnd.NeedsPreparing))
            frontEnd.Prepare();
    }

    /// <inheritdoc cref="IFrontEnd.DueSearch"/>
    public BackgroundTask<ISearchResult>? DueSearch(SlamState slam)
    {
        foreach (var frontEnd in FrontEnds)
            if (frontEnd.DueSearch(slam, Localization) is { } search)
                return search;
        return null;
    }

    /// <summary>The frame's odometry, or else what a front end expects in its place.</summary>
    public Motion? OdometryOf(Frame frame, int step)
    {
        if (frame.Odometry is not null || step == 0)
            return frame.Odometry;
        return FrontEnds.Select(frontEnd => frontEnd.Extrapolate(frame)).FirstOrDefault(motion => motion is not null);
    }

    /// <summary>Null for a robot that cannot be lost: it has neither scans nor a saved map.</summary>
    public bool? IsLostAt(SlamState slam)
    {
        if (!Localization.CanBeLost && !FrontEnds.Any(frontEnd => frontEnd.CanLoseRobot))
            return null;
        return !Localization.IsTracking || IsAnyUnsure(slam);
    }

    /// <summary>The front end of a type; null if the robot has none.</summary>
    public T? Find<T>()
        where T : class
    {
        foreach (var frontEnd in FrontEnds)
            if (frontEnd is T found)
                return found;
        return null;
    }

    /// <summary>With this in the place of the front end of the same type.</summary>
    public PerceptionState With(IFrontEnd next) => this with
    {
        FrontEnds = ImmutableArray.CreateRange(FrontEnds, old => old.GetType() == next.GetType() ? next : old),
    };

    private bool IsAnyUnsure(SlamState slam) => FrontEnds.Any(frontEnd => frontEnd.IsUnsure(slam));
}
