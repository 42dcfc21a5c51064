using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// Finds landmarks that repeat older ones and merges them, which closes the loop. It reads all that it needs from the
/// belief, so a restart forgets nothing, and each step looks at a fixed number of landmarks.
/// </summary>
/// <param name="range">The sensor's.</param>
internal sealed class DuplicateLandmarks(StepBuilder step, Motion odometry, double range, LandmarkDensity crowding)
{
    // Among close landmarks each match is weak evidence, and it takes about ten to outweigh chance.
    private const int Constellation = 14;

    // The youngest are looked at in turns, each once in so many steps; and one more a step, which sweeps the whole map.
    private const int Young = 96, Turns = 4;

    // In a reading's sigmas: how near an older landmark must be for the covariances to be worth computing.
    private const double Near = 8;

    // Drift that the belief does not know of, as a share of the sensor's range, and in radians.
    private const double DriftShare = 0.15, DriftTurn = 0.07;

    private readonly SlamState prepared = step.Prepared;
    private readonly int count = step.Names.Next - step.Landmarks.Count;

    /// <summary>The mapped landmarks as far round the robot as it may have drifted.</summary>
    private KnownLandmark[] Around => field ??= step.MappedNear(prepared.Pose.Position, 3 * range);

    /// <param name="hasGrown">The last step added to the map.</param>
    public void Merge(bool hasGrown)
    {
        if (count > 0 && !(hasGrown && CloseLoop()))
            MergeCoinciding();
    }

    /// <summary>
    /// The latest landmarks as one constellation, against a map from which they may have drifted far.
    /// </summary>
    private bool CloseLoop()
    {
        DuplicateCandidate[] latest = [.. Suspects(Youngest()).Take(Constellation)];
        var old = Array.FindAll(Around, landmark => Array.TrueForAll(latest, young => young.MayDuplicate(landmark)));
        var drifted = new Motion(odometry.Delta, Drift());
        return Apply(
            new SightingMatcher(step, drifted, latest.Select(young => young.Last), old, crowding).MatchLoopClosure(),
            latest,
            old);
    }

    /// <summary>Landmarks that the belief itself now puts on top of older ones.</summary>
    private void MergeCoinciding()
    {
        var swept = step.Step % count;
        var due = Youngest().Where(number => number % Turns == step.Step % Turns).Union([swept]);
        List<DuplicateCandidate> suspects = [];
        List<KnownLandmark> near = [];
        foreach (var suspect in Suspects(due))
        {
            var place = step.PositionOf(suspect.Key);
            var own = Array.FindAll(
                suspect.Key.Index == swept ? step.MappedNear(place, range / 2) : Around,
                other => (other.Position - place).Length <= range / 2 && IsNear(suspect, other));
            near.AddRange(own);
            if (own.Length > 0)
                suspects.Add(suspect);
        }
        KnownLandmark[] old = [.. near.DistinctBy(landmark => landmark.Anchor)];
        var twins = new SightingMatcher(step, odometry, suspects.Select(suspect => suspect.Last), old, crowding)
            .MatchDuplicates((number, landmark) => suspects[number].MayDuplicate(landmark));
        // Of a chain of three, the last waits: its original is about to leave the map.
        var leaving = twins.Select(pairing => suspects[pairing.Sighting].Key).ToHashSet();
        Apply(twins.RemoveAll(pairing => leaving.Contains(old[pairing.Candidate].Anchor)), suspects, old);
    }

    private IEnumerable<int> Youngest() => Enumerable.Range(int.Max(0, count - Young), int.Min(count, Young)).Reverse();

    private IEnumerable<DuplicateCandidate> Suspects(IEnumerable<int> numbers) =>
        numbers.Select(number => DuplicateCandidate.Of(step, number)).OfType<DuplicateCandidate>();

    private bool IsNear(DuplicateCandidate suspect, KnownLandmark other)
    {
        var (seenAt, observation) = suspect.Last;
        var local = step.EarlierPose(seenAt).ToLocal(other.Position);
        return observation.Model.CanSee(local)
            && observation.WhitenedError(local, out _).Length <= Near
            && suspect.MayDuplicate(other);
    }

    private bool Apply(
        ImmutableArray<Pairing> pairings, IReadOnlyList<DuplicateCandidate> suspects, KnownLandmark[] originals)
    {
        foreach (var pairing in pairings)
            step.Merge(
                new(suspects[pairing.Sighting].Key, originals[pairing.Candidate].Anchor),
                suspects[pairing.Sighting].Factors);
        return !pairings.IsEmpty;
    }

    /// <summary>How far the latest poses may be out as one rigid body, beyond what the belief admits.</summary>
    private Noise Drift()
    {
        var shift = double.Max(DriftShare * range, 1e-3);
        return prepared.Space == Space.Planar
            ? Noise.FromSigmas(shift, shift, DriftTurn)
            : Noise.FromSigmas(shift, shift, shift, DriftTurn, DriftTurn, DriftTurn);
    }
}
