using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Sensors;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>
/// What the landmark observations so far say of the next: the sensor's field of view, and how each track has fared.
/// </summary>
internal sealed record LandmarkStatistics
{
    // A candidate's category is whether it is in view, and at which of the last few steps it was seen.
    private const int HistoryBits = 5, InView = 1 << HistoryBits;

    // A camera's far points say little of how far it recognises places.
    private const int MaxRevisitCandidates = 256;

    private LandmarkHistory[] tracks = [];
    private Observation? latest;
    private Point3 lowest, highest;

    public const int Categories = 2 * InView;

    /// <summary>
    /// The greatest distance at which a landmark that had been lost was seen again; 0 before the first.
    /// </summary>
    public double RevisitRange { get; private init; }

    /// <summary>The oldest pose that has seen a landmark in view at the last step.</summary>
    public int OldestTrackedPose { get; private init; } = int.MaxValue;

    /// <summary>
    /// Whether tracked landmarks mostly came with the noise that they had before. If not, no prediction would be kept.
    /// </summary>
    public bool NoiseRepeats { get; private init; } = true;

    public static bool IsInView(int category) => (category & InView) != 0;

    public LandmarkStatistics Learn(Amendment step, Belief belief)
    {
        if (step.Added.IsEmpty && tracks.Length == 0)
            return this;
        var pose = step.Pose!.Value;
        var seen = PerThread<KeySet>.Instance;
        seen.Clear();
        List<LandmarkHistory> next = [];
        var low = lowest;
        var high = highest;
        var last = latest;
        foreach (var factor in step.Added)
        {
            if (factor is not LandmarkFactor sighting || sighting.Pose != pose.Key)
                continue;
            if (!belief.Contains(sighting.Landmark) || seen.Contains(sighting.Landmark))
                continue;
            seen.AddNew(sighting.Landmark);
            next.Add(new(sighting, History: 1, FirstPose: -1));
            var reading = sighting.Observation.Reading;
            var isSameModel = sighting.Observation.Model == last?.Model;
            low = isSameModel ? Min(low, reading) : reading;
            high = isSameModel ? Max(high, reading) : reading;
            last = sighting.Observation;
        }
        if (next.Count + tracks.Length == 0)
            return this;

        var continued = 0;
        var repeated = 0;
        foreach (var track in tracks)
        {
            var history = (track.History << 1) & (InView - 1);
            var at = seen.IndexOf(track.Last.Landmark);
            if (at >= 0)
            {
                next[at] = next[at] with { History = history | 1, FirstPose = track.FirstPose };
                continued++;
                repeated += next[at].Last.Noise.Stated.IsSameAs(track.Last.Noise.Stated) ? 1 : 0;
            }
            else if (history != 0 && belief.Contains(track.Last.Landmark))
                next.Add(track with { History = history });
        }
        foreach (var landmark in step.Variables)
        {
            var at = seen.IndexOf(landmark.Key);
            if (at >= 0)
                next[at] = next[at] with { FirstPose = pose.Key.Index };
        }

        var range = RevisitRange;
        var oldest = int.MaxValue;
        for (var at = 0; at < seen.Count; at++)
        {
            if (next[at].FirstPose < 0)
            {
                range = double.Max(range, (belief.PointOf(seen[at]).Position - pose.Value.Position).Length);
                next[at] = next[at] with { FirstPose = pose.Key.Index };
            }
            oldest = int.Min(oldest, next[at].FirstPose);
        }
        return this with
        {
            tracks = [.. next],
            latest = last,
            lowest = low,
            highest = high,
            RevisitRange = range,
            OldestTrackedPose = oldest,
            NoiseRepeats = continued == 0 ? NoiseRepeats : 2 * repeated >= continued,
        };
    }

    public LandmarkStatistics Without(Key[] leaving) => Array.TrueForAll(leaving, key => key.IsPose)
        ? this
        : this with { tracks = [.. tracks.ExceptBy(leaving, track => track.Last.Landmark)] };

    /// <summary>The tracked landmarks, and the mapped ones near a pose.</summary>
    public CandidateVariable[] Candidates(Belief belief, SpatialGrid? landmarks, Sensor? sensor, in Value pose)
    {
        if (sensor is null && latest is null)
            return [];
        List<CandidateVariable> candidates = new(tracks.Length);
        var tracked = PerThread<KeySet>.Instance;
        tracked.Clear();
        for (var track = 0; track < tracks.Length; track++)
        {
            tracked.Add(tracks[track].Last.Landmark);
            candidates.Add(Categorize(tracks[track].Last.Landmark, track, belief, sensor, pose));
        }
        var radius = sensor is null ? RevisitRange : 1.1 * sensor.MaxRange;
        var maxCount = sensor is null ? MaxRevisitCandidates : int.MaxValue;
        foreach (var key in landmarks?.Near(belief, pose.Position, radius, maxCount) ?? [])
            if (!tracked.Contains(key))
                candidates.Add(Categorize(key, track: -1, belief, sensor, pose));
        return [.. candidates];
    }

    /// <summary>The observation that a candidate would most likely give.</summary>
    public Observation Expected(Key landmark, int track, Belief belief, Sensor? sensor, in Value pose)
    {
        var local = pose.ToLocal(belief.LastEstimate(landmark).Position);
        return sensor?.Expect(local) ?? LastObservation(track).Expecting(local);
    }

    private static Point3 Min(Point3 a, Point3 b) =>
        new(double.MinNative(a.X, b.X), double.MinNative(a.Y, b.Y), double.MinNative(a.Z, b.Z));

    private static Point3 Max(Point3 a, Point3 b) => -Min(-a, -b);

    /// <summary>With no sensor declared, the field of view is the box that holds every reading so far.</summary>
    private CandidateVariable Categorize(Key landmark, int track, Belief belief, Sensor? sensor, in Value pose)
    {
        var local = pose.ToLocal(belief.LastEstimate(landmark).Position);
        var inView = sensor?.Sees(local) ?? IsAmongReadings(LastObservation(track).Model, local);
        var history = track < 0 ? 0 : tracks[track].History;
        return new(landmark, history | (inView ? InView : 0), track);
    }

    private bool IsAmongReadings(ObservationModel model, Point3 local)
    {
        if (!model.CanSee(local))
            return false;
        var reading = model.Project(local);
        return Min(lowest, reading) == lowest && Max(highest, reading) == highest;
    }

    private Observation LastObservation(int track) => track < 0 ? latest!.Value : tracks[track].Last.Observation;

    /// <param name="History">One bit a step, the newest lowest: whether it was seen.</param>
    private readonly record struct LandmarkHistory(LandmarkFactor Last, int History, int FirstPose);
}
