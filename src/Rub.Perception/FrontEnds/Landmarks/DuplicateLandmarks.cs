using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// Finds landmarks that repeat older ones and merges them, which closes the loop. It reads all that it needs from the
/// belief, so a restart forgets nothing, and each step looks at a fixed number of landmarks.
/// </summary>
/// <param name="range">The sensor's.</param>
internal sealed class DuplicateLandmarks(StepBuilder step, Motion odometry, double range, LandmarkDensity density)
{
    // Among close landmarks each match is weak evidence, and it takes about ten to outweigh chance.
    private const int ConstellationSize = 14;

    // The youngest are each checked once in a period of so many steps. One more a step goes through the whole map.
    private const int YoungCount = 96, CheckPeriod = 4;

    // In a reading's sigmas: how near an older landmark must be for the covariances to be worth computing.
    private const double NearSigmas = 8;

    private readonly SlamState prepared = step.Prepared;
    private readonly int count = step.Names.Next - step.Landmarks.Count;

    /// <summary>The mapped landmarks as far round the robot as it may have drifted.</summary>
    private KnownLandmark[] Around => field ??= step.MappedNear(prepared.Pose.Position, 3 * range);

    /// <param name="hasGrown">The last step added to the map.</param>
    public void Merge(bool hasGrown)
    {
        if (count <= 0)
            return;
        var hasClosedLoop = hasGrown && TryCloseLoop();
        if (!hasClosedLoop)
            MergeCoinciding();
    }

    /// <summary>Matches the latest landmarks as one constellation to a map from which they may have drifted.</summary>
    private bool TryCloseLoop()
    {
        DuplicateCandidate[] latest = [.. CandidatesOf(Youngest()).Take(ConstellationSize)];
        var old = Array.FindAll(Around, landmark => Array.TrueForAll(latest, young => young.MayDuplicate(landmark)));
        var drifted = new Motion(odometry.Delta, Drift());
        var matcher = new SightingMatcher(step, drifted, latest.Select(young => young.Last), old, density);
        var pairings = matcher.MatchLoopClosure();
        Apply(pairings, latest, old);
        return !pairings.IsEmpty;
    }

    /// <summary>Merges the landmarks that the belief itself now puts on top of older ones.</summary>
    private void MergeCoinciding()
    {
        var rotating = step.Step % count;
        var due = Youngest().Where(number => number % CheckPeriod == step.Step % CheckPeriod).Union([rotating]);
        List<DuplicateCandidate> candidates = [];
        List<KnownLandmark> near = [];
        foreach (var candidate in CandidatesOf(due))
        {
            var position = step.PositionOf(candidate.Key);
            var around = candidate.Key.Index == rotating ? step.MappedNear(position, range / 2) : Around;
            var originals = Array.FindAll(
                around, other => (other.Position - position).Length <= range / 2 && IsNear(candidate, other));
            near.AddRange(originals);
            if (originals.Length > 0)
                candidates.Add(candidate);
        }

        KnownLandmark[] old = [.. near.DistinctBy(landmark => landmark.Anchor)];
        var matcher = new SightingMatcher(step, odometry, candidates.Select(young => young.Last), old, density);
        var pairings = matcher.MatchDuplicates((number, landmark) => candidates[number].MayDuplicate(landmark));
        // Of a chain of three, the last waits: its original is about to leave the map.
        var leaving = pairings.Select(pairing => candidates[pairing.Sighting].Key).ToHashSet();
        Apply(pairings.RemoveAll(pairing => leaving.Contains(old[pairing.Candidate].Anchor)), candidates, old);
    }

    private IEnumerable<int> Youngest() =>
        Enumerable.Range(int.Max(0, count - YoungCount), int.Min(count, YoungCount)).Reverse();

    private IEnumerable<DuplicateCandidate> CandidatesOf(IEnumerable<int> numbers) =>
        numbers.Select(number => DuplicateCandidate.Of(step, number)).OfType<DuplicateCandidate>();

    private bool IsNear(DuplicateCandidate candidate, KnownLandmark other)
    {
        var (seenAt, observation) = candidate.Last;
        var local = step.EarlierPose(seenAt).ToLocal(other.Position);
        return observation.Model.CanSee(local)
            && observation.WhitenedError(local, out _).Length <= NearSigmas
            && candidate.MayDuplicate(other);
    }

    private void Apply(
        ImmutableArray<Pairing> pairings, IReadOnlyList<DuplicateCandidate> candidates, KnownLandmark[] originals)
    {
        foreach (var pairing in pairings)
        {
            var duplicate = candidates[pairing.Sighting];
            step.Merge(new(duplicate.Key, originals[pairing.Candidate].Anchor), duplicate.Factors);
        }
    }

    /// <summary>How far the latest poses may be out as one rigid body, beyond what the belief admits.</summary>
    private Noise Drift()
    {
        var translation = double.Max(LandmarkParameters.Default.DriftTranslationFraction * range, 1e-3);
        var rotation = LandmarkParameters.Default.DriftRotation;
        return prepared.Space == Space.Planar
            ? Noise.FromSigmas(translation, translation, rotation)
            : Noise.FromSigmas(translation, translation, translation, rotation, rotation, rotation);
    }
}
