using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds;

/// <summary>
/// All that the front ends share during one step: the frame, the motion prior, and the amendment as far as it is built.
/// It lives only within <see cref="PerceptionState.Perceive"/>.
/// </summary>
internal sealed class StepContext
{
    private ImmutableArray<Factor> retracted;

    // The measurements of poses, without what registration adds.
    private ImmutableArray<Factor> measured;

    private ImmutableArray<Factor> revised = [];
    private ImmutableArray<FactorId> removed = [], replaced = [];
    private PoseReturns returns = PoseReturns.None;
    private Value pose;
    private LandmarkContext? landmarks;

    public StepContext(PerceptionState before, Frame frame, SlamState prepared)
    {
        Before = before;
        Frame = frame;
        Prepared = prepared;
        Start = frame.Start;
        Variables = frame.Variables;
        Factors = frame.Factors;
        Sightings = frame.Sightings.Any(HasGrowingNoise) ? [.. frame.Sightings.Select(Weighed)] : frame.Sightings;
        retracted = frame.Retracted;
        Localization = before.Localization;
        Labels = before.Labels;
        Held = before.Held;
        Times = AddsPose && frame.Stamp is { } time ? before.Times.With(Step, time) : before.Times;
    }

    public PerceptionState Before { get; }

    /// <summary>As it came.</summary>
    public Frame Frame { get; }

    /// <summary>After <see cref="Reanchor"/>, with the poses that return to the belief.</summary>
    public SlamState Prepared { get; private set; }

    /// <summary>The prediction that will be repaired, if there is one.</summary>
    public FutureBelief? Planned { get; init; }

    /// <summary>What a search has found since the last step.</summary>
    public ISearchResult? SearchResult { get; init; }

    /// <summary>False for an amendment.</summary>
    public bool AddsPose => !Frame.AddsNoPose;

    /// <summary>The step of the newest pose, with the frame's own.</summary>
    public int Step => AddsPose ? Prepared.Step + 1 : Prepared.Step;

    public Space Space => Prepared.Space;

    /// <inheritdoc cref="RobotSpec.Calibrates"/>
    public bool Calibrates => Before.Calibrates;

    public MotionPrior Motion { get; } = new();

    /// <inheritdoc cref="Frame.Start"/>
    public Value? Start { get; set; }

    public ImmutableArray<Variable> Variables { get; set; }

    /// <summary>All new factors but the motion and the sightings.</summary>
    public ImmutableArray<Factor> Factors { get; set; }

    /// <summary>The frame's, each as seen from a pose that the belief holds.</summary>
    public ImmutableArray<Sighting> Sightings { get; set; }

    public Localization Localization { get; set; }

    /// <summary>False until an IMU's first interval has levelled the robot.</summary>
    public bool KnowsTilt { get; set; } = true;

    /// <summary>How the whole map moves in this step.</summary>
    public FrameAlignment Alignment { get; set; } = FrameAlignment.None;

    /// <summary>By id: the landmarks that were given in the world's frame, and so never move with the map.</summary>
    public ImmutableDictionary<string, Point3> Surveys { get; set; } = ImmutableDictionary<string, Point3>.Empty;

    /// <summary>With this step's.</summary>
    public StepTimes Times { get; }

    /// <summary>The pose at any time up to this step's. Use it only once the motion has been propagated.</summary>
    public Timeline Timeline => field ??= new(Prepared, Times, Step, Motion, Alignment);

    /// <summary>Use it only in <see cref="FrontEndStep.Observe"/>.</summary>
    public LandmarkContext Landmarks => landmarks ??= new(this, pose, measured, Held);

    private ObservationLabels Labels { get; set; }

    private HeldTracks Held { get; set; }

    private LandmarkNames Names => landmarks?.Builder.Names ?? Before.Landmarks;

    /// <summary>Whether <see cref="Revise"/> has replaced a factor in this step.</summary>
    public bool Replaces(FactorId id) => replaced.Contains(id);

    /// <summary>Adds a factor that is no new measurement, but what a front end has learnt of earlier ones.</summary>
    public void Revise(Factor factor, FactorId? replacing = null)
    {
        revised = revised.Add(factor);
        if (replacing is { } id)
            replaced = replaced.Add(id);
    }

    /// <summary>Whether the frame retracts a factor. Use it only after <see cref="Retract"/>.</summary>
    public bool Removes(FactorId id) => removed.Contains(id);

    /// <summary>Brings back the poses that have left the belief and are named, or says the same of others.</summary>
    /// <exception cref="ArgumentException">A pose is too old.</exception>
    public void Reanchor()
    {
        if (Prepared.MayHaveMarginalizedPoses && Factors.Length + Sightings.Length + retracted.Length > 0)
        {
            var named = Reanchoring.StepsOf(Factors).Concat(Sightings.Select(sighting => sighting.At).OfType<int>());
            returns = Reanchoring.Returns(Prepared, Frame.Recalled, named);
            // What cannot be moved is refused, whether its pose would return or not.
            var moved = Reanchored();
            Prepared = Prepared.With(returns);
            (Factors, Sightings) = returns.Poses.IsEmpty ? moved : Reanchored();
            retracted = retracted.RemoveAll(IsFoldedTemporaryPrior);
        }
        measured = Factors;
    }

    /// <summary>Takes back what the frame retracts, and notes the ids of its own observations.</summary>
    /// <exception cref="ArgumentException">Something to retract is not there.</exception>
    public void Retract()
    {
        var labels = Frame.RetractedLabels;
        removed = Prepared.IdsOf(labels.IsEmpty ? retracted : [.. retracted, .. labels.SelectMany(FactorsLabelled)]);
        Held = Held.Without(labels);
        Labels = Labels.After(labels, Factors, Sightings, Step);
    }

    /// <summary>Chooses the new pose's first estimate.</summary>
    public void EstimatePose()
    {
        if (!AddsPose)
            pose = Prepared.Pose;
        else if ((Motion.Seen ?? Motion.Estimate?.Delta) is { } moved)
            pose = Prepared.Pose.Compose(moved);
        else
            pose = FirstEstimate.Of(this);
    }

    /// <summary>What the front ends have measured, with the new landmarks.</summary>
    public Amendment ToAmendment()
    {
        var amendment = new Amendment
        {
            Pose = AddsPose ? new(Prepared.NextPoseKey, landmarks?.FirstEstimate ?? pose) : null,
            Motion = Motion.Factor ?? Motion.Estimate?.After(Prepared),
            Variables = Variables,
            Added = Factors,
            Removed = removed,
            Retain = Frame.Retain,
            Returns = returns,
        };
        amendment = landmarks?.Builder.AddTo(amendment) ?? amendment;
        if (!revised.IsEmpty)
            amendment = amendment with
            {
                Added = amendment.Added.AddRange(revised),
                Removed = amendment.Removed.AddRange(replaced),
                Revised = [.. replaced],
            };
        return Alignment.IsNone ? amendment : Alignment.ApplyTo(amendment, Prepared, StaysInPlace);
    }

    /// <summary>What perception remembers after the step.</summary>
    public PerceptionState ToState(ImmutableArray<IFrontEnd> frontEnds) => new(frontEnds, Localization)
    {
        Calibrates = Calibrates,
        Times = Times,
        Labels = Labels,
        Landmarks = Names,
        Held = landmarks?.Held ?? Held,
        Counts = landmarks?.FinalCounts ?? Before.Counts,
    };

    private static bool HasGrowingNoise(Sighting sighting) => !sighting.Observation.Noise.SigmasPerMetre.IsEmpty;

    private static Sighting Weighed(Sighting seen) => seen with { Observation = seen.Observation.Weighed() };

    private static Sighting Reanchored(Sighting sighting, Reanchoring reanchoring)
    {
        if (sighting.At is not { } at)
            return sighting;
        var (anchor, observation) = reanchoring.Move(at, sighting.Observation);
        return sighting with { At = anchor, Observation = observation };
    }

    private (ImmutableArray<Factor> Factors, ImmutableArray<Sighting> Sightings) Reanchored()
    {
        var reanchoring = Reanchoring.For(Prepared, Frame.Recalled);
        return ([.. Factors.Select(reanchoring.Move)], [.. Sightings.Select(seen => Reanchored(seen, reanchoring))]);
    }

    /// <summary>Such a prior is too weak to matter, or holds a run that no measurement can reach any longer.</summary>
    private bool IsFoldedTemporaryPrior(Factor factor) =>
        factor.IsTemporaryPrior && Prepared.Belief.FindLinearFactor(factor) is null;

    /// <summary>A label has no factor if its sighting is still held back, or was dropped.</summary>
    private IEnumerable<Factor> FactorsLabelled(string label)
    {
        if (!Before.Labels.Steps.TryGetValue(label, out var step))
            throw Prepared.Missing($"observation '{label}'");
        return Prepared.Belief.FactorsOn(Key.Pose(Space, step))
            .Concat(Prepared.Outliers.Rejected.Values)
            .Where(factor => factor.Label == label);
    }

    private bool StaysInPlace(Key key) => key.IsLandmark && !Surveys.IsEmpty && Surveys.ContainsKey(Names[key]);
}
