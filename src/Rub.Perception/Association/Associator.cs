using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Association;

/// <summary>
/// Gives ids to sightings that have none. A wrong match bends the map for good, and a missed one only makes a double, so matching
/// is cautious; a constellation of new landmarks that turns out to be an old one closes the loop afterwards.
/// </summary>
internal sealed record Associator
{
    /// <summary>The radius for which the belief should keep its landmarks indexed, in metres.</summary>
    public const double SearchRadius = 15;

    private const string Prefix = "auto-";
    private const int SightingsAtOnce = 16, MaxRemembered = 128;

    // In metres: how far a landmark is looked for when one reading does not give its distance.
    private const double UnknownRange = 60;

    private const int MaxYoung = 8, StepsToConfirm = 50;

    // The logarithm of the odds at which a constellation counts as an old one.
    private const double Convincing = 10;

    /// <summary>The latest new landmarks, the oldest first.</summary>
    private ImmutableList<Young> Latest { get; init; } = [];

    private double Range { get; init; }

    /// <summary>Landmarks that were found to be doubles of older ones. They stay in the map, but are not matched again.</summary>
    public ImmutableHashSet<Key> Doubles { get; init; } = [];

    public static bool IsOwnName(string name) => name.StartsWith(Prefix, StringComparison.Ordinal);

    /// <summary>Whether a held track was not seen again in time.</summary>
    public static bool HasExpired(string name, HeldTracks held, int step) => IsOwnName(name) && step - held[name].LastOrDefault().Step > StepsToConfirm;

    /// <summary>The sightings, each with the id of a mapped landmark, of a held track or of a new track.</summary>
    public ImmutableArray<Sighting> Name(StepBuilder step, Motion motion, ImmutableArray<Sighting> sightings, HeldTracks held)
    {
        var named = sightings.ToBuilder();
        int[] nameless = [.. Enumerable.Range(0, sightings.Length).Where(at => sightings[at].Landmark is null)];
        if (step.Step > 0)
        {
            var taken = sightings.Select(sighting => sighting.Landmark).ToHashSet();
            var reach = 1.5 * nameless.Max(at => RangeOf(sightings[at]));
            var tracks = held.All.Where(track => IsOwnName(track.Key) && !track.Value.IsEmpty).OrderBy(track => track.Key, StringComparer.Ordinal);
            Candidate[] candidates =
            [
                .. Mapped(step, step.Prepared.Pose.Compose(motion.Delta).Position, double.Max(reach, Range)),
                .. tracks.Select(track => Candidate.OfTrack(track.Key, track.Value, step)),
            ];
            foreach (var group in nameless.Chunk(SightingsAtOnce))
            {
                HeldSighting[] seen = [.. group.Select(at => new HeldSighting(step.Step, sightings[at].Observation))];
                foreach (var pairing in Matcher.Tracking.Match(step, motion, seen, candidates, (_, candidate) => !taken.Contains(candidate.Name)).Pairings)
                {
                    named[group[pairing.Sighting]] = new(candidates[pairing.Candidate].Name, seen[pairing.Sighting].Observation);
                    taken.Add(candidates[pairing.Candidate].Name);
                }
            }
        }
        foreach (var at in nameless.Where(at => named[at].Landmark is null))
            named[at] = named[at] with { Landmark = FormattableString.Invariant($"{Prefix}{step.Step}-{at}") };
        return named.ToImmutable();
    }

    /// <summary>If the latest new landmarks are old ones, hands their sightings over to those.</summary>
    public Associator CloseLoop(StepBuilder step, Motion odometry)
    {
        // Trying each time that one's sightings double keeps the cost per landmark bounded.
        if (!Latest.Exists(young => young.IsDue))
            return this;
        var sightings = Latest.Reverse().ToArray();
        Candidate[] old = [.. Mapped(step, step.Prepared.Pose.Position, 3 * Range).Where(candidate => candidate.Anchor.Index < Latest[0].Key.Index && !Latest.Exists(young => young.SeenWith.Contains(candidate.Anchor)))];
        var found = Matcher.Revisiting.Match(step, new(odometry.Delta, Drift(step.Prepared.Space)), [.. sightings.Select(young => young.Last)], old, (_, _) => true);
        var next = this with { Latest = Latest.ConvertAll(young => young with { IsDue = false }) };
        foreach (var pairing in found.Lead >= Convincing ? found.Pairings : [])
        {
            var young = sightings[pairing.Sighting];
            // A variable cannot leave the belief. With one sighting left, it constrains nothing; a single camera's needs them all.
            var canShed = young.Factors[0].Observation is var first && first.Model.Locate(first.Reading) is not null;
            foreach (var factor in canShed ? young.Factors[1..] : young.Factors[^1..])
                step.Reassign(factor, old[pairing.Candidate].Anchor, retract: canShed);
            next = next with { Doubles = next.Doubles.Add(young.Key), Latest = next.Latest.RemoveAll(other => other.Key == young.Key) };
        }
        return next;
    }

    /// <summary>Takes in the step's factors, once its sightings have been admitted.</summary>
    public Associator Learn(StepBuilder step, ImmutableArray<Sighting> sightings)
    {
        var factors = step.Factors.OfType<LandmarkFactor>().OrderBy(factor => factor.Pose.Index).ToLookup(factor => factor.Landmark);
        Key[] seen = [.. factors.Where(group => group.Last().Pose.Index == step.Step).Select(group => group.Key)];
        var born = step.Landmarks.Where(landmark => IsOwnName(step.Names[landmark.Key])).Select(landmark => new Young(landmark.Key, [], []));
        var latest = Latest.Concat(born).TakeLast(MaxYoung).Select(young => !factors.Contains(young.Key) || young.Factors.Length >= MaxRemembered
            ? young
            : new(young.Key, young.Factors.AddRange(factors[young.Key]), young.SeenWith.Union(seen))
            {
                IsDue = young.IsDue || young.Factors.IsEmpty,
            });
        return this with { Latest = [.. latest], Range = double.Max(Range, sightings.Max(RangeOf)) };
    }

    private static double RangeOf(Sighting sighting) =>
        sighting.Observation.Model.Locate(sighting.Observation.Reading) is { } local ? local.Length : UnknownRange;

    /// <summary>How far the latest poses may be out as one rigid body, beyond what the belief admits.</summary>
    private Noise Drift(Space space)
    {
        var (shift, turn) = (double.Max(0.15 * Range, 1e-3), 0.07);
        return space == Space.Planar ? Noise.FromSigmas(shift, shift, turn) : Noise.FromSigmas(shift, shift, shift, turn, turn, turn);
    }

    private IEnumerable<Candidate> Mapped(StepBuilder step, Point3 centre, double radius) => step.Prepared.LandmarksNear(centre, radius)
        .Where(key => !Doubles.Contains(key)).OrderBy(key => key.Index).Select(key => new Candidate(step.Names[key], key, step.PositionOf(key)));

    /// <param name="SeenWith">Landmarks that were seen at the same step as it, and so are others.</param>
    private sealed record Young(Key Key, ImmutableArray<LandmarkFactor> Factors, ImmutableHashSet<Key> SeenWith)
    {
        public bool IsDue { get; init; }

        public HeldSighting Last => new(Factors[^1].Pose.Index, Factors[^1].Observation);
    }
}
