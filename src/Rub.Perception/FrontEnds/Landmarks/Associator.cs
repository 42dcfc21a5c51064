using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// Gives ids to sightings that have none. A wrong match bends the map for good, and a missed one only makes a duplicate, so matching
/// is cautious; a constellation of new landmarks that turns out to be an old one closes the loop afterwards.
/// </summary>
internal sealed record Associator
{
    /// <summary>The radius for which the belief should keep its landmarks indexed, in metres.</summary>
    public const double SearchRadius = 15;

    private const int SightingsAtOnce = 16;

    // In metres: how far a landmark is looked for when one reading does not give its distance.
    private const double UnknownRange = 60;

    private const int StepsToConfirm = 50;

    /// <summary>The greatest distance at which anything has been seen.</summary>
    public double Range { get; init; }

    public Crowding Crowding { get; init; } = Crowding.Unknown;

    /// <summary>Whether the last step with sightings added to the map.</summary>
    public bool HasGrown { get; init; }

    /// <summary>Whether a held track was not seen again in time.</summary>
    public static bool HasExpired(string name, HeldTracks held, int step) =>
        step - held[name].LastOrDefault().Step > StepsToConfirm && OwnNames.IsAuto(name);

    /// <summary>The sightings, each with the id of a mapped landmark, of a held track or of a new track.</summary>
    public (ImmutableArray<Sighting> Named, Associator Next) Name(
        StepBuilder step, Motion motion, ImmutableArray<Sighting> sightings, HeldTracks held)
    {
        var (named, crowding) = (sightings.ToBuilder(), Crowding);
        int[] nameless = [.. Enumerable.Range(0, sightings.Length).Where(at => sightings[at].Landmark is null)];
        if (step.Step > 0)
        {
            var taken = sightings.Select(sighting => sighting.Landmark).ToHashSet();
            var reach = 1.5 * nameless.Max(at => RangeOf(sightings[at]));
            var tracks = held.All.Where(track => OwnNames.IsAuto(track.Key) && !track.Value.IsEmpty)
                .OrderBy(track => track.Key, StringComparer.Ordinal);
            KnownLandmark[] candidates =
            [
                .. step.MappedNear(step.Prepared.Pose.Compose(motion.Delta).Position, double.Max(reach, Range)),
                .. tracks.Select(track => KnownLandmark.OfTrack(track.Key, track.Value, step)),
            ];
            foreach (var group in nameless.Chunk(SightingsAtOnce))
            {
                HeldSighting[] seen = [.. group.Select(at => new HeldSighting(step.Step, sightings[at].Observation))];
                var free = Array.FindAll(candidates, candidate => !taken.Contains(candidate.Name));
                var matcher = new Matcher(step, motion, seen, free, crowding);
                crowding = crowding.Learn(matcher.Spacings);
                foreach (var pairing in matcher.Track())
                {
                    named[group[pairing.Sighting]] = new(free[pairing.Known].Name, seen[pairing.Sighting].Observation);
                    taken.Add(free[pairing.Known].Name);
                }
            }
        }
        foreach (var at in nameless.Where(at => named[at].Landmark is null))
            named[at] = named[at] with { Landmark = OwnNames.Auto(step.Step, at) };
        return (named.ToImmutable(), this with { Crowding = crowding });
    }

    /// <summary>Looks for duplicates, once the step's sightings have been admitted.</summary>
    public Associator Review(StepBuilder step, Motion odometry, ImmutableArray<Sighting> sightings)
    {
        var range = double.Max(Range, sightings.Max(RangeOf));
        new DuplicateLandmarks(step, odometry, range, Crowding).Merge(HasGrown);
        return this with { Range = range, HasGrown = step.Landmarks.Count > 0 };
    }

    private static double RangeOf(Sighting sighting) =>
        sighting.Observation.Model.Locate(sighting.Observation.Reading) is { } local ? local.Length : UnknownRange;
}
