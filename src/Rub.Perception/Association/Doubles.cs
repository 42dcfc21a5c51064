using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Association;

/// <summary>
/// Watches the latest new landmarks for those that repeat old ones, and hands their sightings over, which closes the loop.
/// </summary>
internal sealed record Doubles
{
    private const int MaxWatched = 48, Constellation = 8, MaxRemembered = 128;

    // Drift that the belief does not know of, as a share of the sensor's range, and in radians.
    private const double DriftShare = 0.15, DriftTurn = 0.07;

    /// <summary>Those that were found. They stay in the map, but are not matched again.</summary>
    public ImmutableHashSet<Key> Keys { get; init; } = [];

    /// <summary>The oldest first.</summary>
    private ImmutableList<Young> Watched { get; init; } = [];

    private bool HasJustClosedLoop { get; init; }

    /// <summary>The mapped landmarks within a radius, but for the doubles.</summary>
    public Candidate[] OriginalsNear(StepBuilder step, Point3 centre, double radius) =>
    [
        .. step.Prepared.LandmarksNear(centre, radius).Where(key => !Keys.Contains(key)).OrderBy(key => key.Index)
            .Select(key => new Candidate(step.Names[key], key, step.PositionOf(key))),
    ];

    public Doubles Learn(StepBuilder step)
    {
        var factors =
            step.Factors.OfType<LandmarkFactor>().OrderBy(factor => factor.Pose.Index).ToLookup(factor => factor.Landmark);
        Key[] seen = [.. factors.Where(group => group.Last().Pose.Index == step.Step).Select(group => group.Key)];
        var born = step.Landmarks.Where(landmark => Associator.IsOwnName(step.Names[landmark.Key]));
        var watched = Watched.Concat(born.Select(landmark => new Young(landmark.Key, step.Step, [], []))).TakeLast(MaxWatched);
        return this with { Watched = [.. watched.Select(Updated)] };

        Young Updated(Young young) => factors.Contains(young.Key) && young.Factors.Length < MaxRemembered
            ? young with { Factors = young.Factors.AddRange(factors[young.Key]), SeenWith = young.SeenWith.Union(seen) }
            : young;
    }

    /// <summary>
    /// Each landmark is looked at a fixed number of times: in a constellation at its birth, and alone a little later.
    /// </summary>
    public Doubles Find(StepBuilder step, Motion odometry, double range)
    {
        Young[] due = [.. Watched.Where(young => HasJustClosedLoop || step.Step - young.Born is 2 or 8)];
        var isBirth = Watched is [.., var newest] && newest.Born == step.Step;
        if (due.Length == 0 && !isBirth)
            return this;

        var near = OriginalsNear(step, step.Prepared.Pose.Position, 3 * range);
        if (isBirth && !HasJustClosedLoop)
        {
            Young[] latest = [.. Watched.TakeLast(Constellation).Reverse()];
            var old = Array.FindAll(near, candidate => Array.TrueForAll(latest, young => young.MayBe(candidate)));
            var drifted = new Motion(odometry.Delta, Drift(step.Prepared.Space, range));
            if (new Matcher(step, drifted, latest.Select(young => young.Last), old).Revisit() is { IsEmpty: false } found)
                return Merge(step, found, latest, old) with { HasJustClosedLoop = true };
        }
        var twins = new Matcher(step, odometry, due.Select(young => young.Last), near)
            .Coincide((number, candidate) => due[number].MayBe(candidate));
        // Of a chain of three, the last waits: its original is about to become a double.
        twins = twins.RemoveAll(pairing => twins.Any(other => due[other.Sighting].Key == near[pairing.Candidate].Anchor));
        return Merge(step, twins, due, near) with { HasJustClosedLoop = false };
    }

    /// <summary>How far the latest poses may be out as one rigid body, beyond what the belief admits.</summary>
    private static Noise Drift(Space space, double range)
    {
        var shift = double.Max(DriftShare * range, 1e-3);
        return space == Space.Planar
            ? Noise.FromSigmas(shift, shift, DriftTurn)
            : Noise.FromSigmas(shift, shift, shift, DriftTurn, DriftTurn, DriftTurn);
    }

    private Doubles Merge(StepBuilder step, ImmutableArray<Pairing> pairings, Young[] watched, Candidate[] originals)
    {
        foreach (var pairing in pairings)
        {
            // A variable cannot leave the belief. With one sighting left it constrains nothing; one camera's needs them all.
            var factors = watched[pairing.Sighting].Factors;
            var canShed = factors[0].Observation is var first && first.Model.Locate(first.Reading) is not null;
            foreach (var factor in canShed ? factors[1..] : factors[^1..])
                step.Reassign(factor, originals[pairing.Candidate].Anchor, retract: canShed);
        }
        var keys = Keys.Union(pairings.Select(pairing => watched[pairing.Sighting].Key));
        return this with { Keys = keys, Watched = Watched.RemoveAll(young => keys.Contains(young.Key)) };
    }

    /// <param name="SeenWith">Landmarks that were seen at the same step as it, and so are others.</param>
    private sealed record Young(Key Key, int Born, ImmutableArray<LandmarkFactor> Factors, ImmutableHashSet<Key> SeenWith)
    {
        public HeldSighting Last => new(Factors[^1].Pose.Index, Factors[^1].Observation);

        public bool MayBe(Candidate other) => other.Anchor.Index < Key.Index && !SeenWith.Contains(other.Anchor);
    }
}
