using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>Gathers one step's landmark factors and new landmarks, and the names that follow.</summary>
/// <param name="newest">The step of the newest pose, with the frame's own if it adds one.</param>
internal sealed class StepBuilder(SlamState prepared, LandmarkNames names, int newest)
{
    // As a share of it: no sigma is known better than this.
    private const double SameSigma = 0.2;

    public SlamState Prepared => prepared;

    public int Step => newest;

    public bool AddsPose => newest > prepared.Step;

    public LandmarkNames Names { get; private set; } = names;

    /// <summary>The frame's own factors, which perception passes on as they are.</summary>
    public ImmutableArray<Factor> Given { get; init; } = [];

    /// <summary>Where the planner expected the new pose, if it did.</summary>
    public Value? PredictedPose { get; init; }

    public List<Factor> Factors { get; } = [];

    public List<Factor> Retracted { get; } = [];

    public List<LandmarkMerge> Mergers { get; } = [];

    public List<Variable> Landmarks { get; } = [];

    public int StepOf(in Sighting sighting) => sighting.At ?? newest;

    public Amendment AddTo(Amendment given) => given with
    {
        Variables = [.. given.Variables, .. Landmarks],
        Added = [.. given.Added, .. Factors],
        Removed = Retracted.Count == 0 ? given.Removed : [.. given.Removed.Union(Retracted.Select(prepared.IdOf))],
        Dropped = [.. Mergers.Select(merger => merger.Duplicate)],
        MergedInto = [.. Mergers.Select(merger => merger.Original)],
    };

    public Key Place(string name, Point3 position)
    {
        Names = Names.Add(name, prepared.Space, out var key);
        Landmarks.Add(new(key, Value.Point(prepared.Space, position)));
        return key;
    }

    public void Observe(int step, Key landmark, in Observation observation)
    {
        var weighed = step == newest ? WeighedAsPredicted(observation.Weighed(), landmark) : observation;
        Factors.Add(new LandmarkFactor(Key.Pose(prepared.Space, step), landmark, weighed));
    }

    /// <summary>
    /// Gives all of a landmark's sightings to its original, this step's too, and takes it out of the map.
    /// </summary>
    /// <param name="earlier">Its sightings in the belief.</param>
    public void Merge(LandmarkMerge merger, IReadOnlyList<LandmarkFactor> earlier)
    {
        LandmarkFactor[] now =
            [.. Factors.OfType<LandmarkFactor>().Where(factor => factor.Landmark == merger.Duplicate)];
        Factors.RemoveAll(now.Contains);
        Retracted.AddRange(earlier);
        Mergers.Add(merger);
        Names = Names.Merge(merger);
        var position = PositionOf(merger.Original);
        foreach (var factor in earlier.Concat(now))
        {
            var pose = EarlierPose(int.Min(factor.Pose.Index, prepared.Step));
            if (factor.Observation.Model.CanSee(pose.ToLocal(position)))
                Observe(factor.Pose.Index, merger.Original, factor.Observation);
        }
    }

    /// <summary>The belief's landmarks within a radius, the oldest first.</summary>
    public KnownLandmark[] MappedNear(Point3 centre, double radius) =>
    [
        .. prepared.LandmarksNear(centre, radius)
            .OrderBy(key => key.Index).Select(key => new KnownLandmark(Names[key], key, PositionOf(key))),
    ];

    /// <summary>The best guess of where a landmark is, be it mapped before this step or in it.</summary>
    public Point3 PositionOf(Key landmark)
    {
        var isNew = Landmarks.Count > 0 && landmark.Index >= Landmarks[0].Key.Index;
        return isNew
            ? Landmarks[landmark.Index - Landmarks[0].Key.Index].Value.Position
            : prepared.Belief.Estimate(landmark).Position;
    }

    public Value EarlierPose(int step) =>
        step == prepared.Step ? prepared.Pose : prepared.Belief.Estimate(Key.Pose(prepared.Space, step));

    /// <summary>
    /// Noise that grows with range is a matter of the true range, which the prediction knows about as well as the
    /// reading does. Where they agree it is taken at the predicted one, so that the predicted factor can be kept.
    /// </summary>
    private Observation WeighedAsPredicted(in Observation observation, Key landmark)
    {
        var own = observation.Noise;
        if (own.GrownFrom is null || PredictedPose is not { } pose || !prepared.Belief.Contains(landmark))
            return observation;
        var predicted = observation.NoiseAt(pose.ToLocal(prepared.Belief.LastEstimate(landmark).Position));
        for (var row = 0; row < own.Dimension; row++)
            if (double.Abs(predicted.SigmaOf(row) - own.SigmaOf(row)) > SameSigma * own.SigmaOf(row))
                return observation;
        return observation with { Noise = predicted };
    }
}
