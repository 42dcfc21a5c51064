using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// Gives ids to sightings that have none. A wrong match bends the map for good, and a missed one only makes a
/// duplicate, so matching is cautious. New landmarks that turn out to be old ones close the loop afterwards.
/// </summary>
internal sealed record DataAssociation
{
    private const int SightingsAtOnce = 16;

    // The matcher wants a motion, and a sighting from a pose that is in the belief has none.
    private const double StillSigma = 1e-6;

    /// <inheritdoc cref="LandmarkParameters.SearchRadius"/>
    public static double SearchRadius => Parameters.SearchRadius;

    /// <summary>The greatest distance at which anything has been seen.</summary>
    public double Range { get; init; }

    public LandmarkDensity Density { get; init; } = LandmarkDensity.Unknown;

    /// <summary>Whether the last step with sightings added to the map.</summary>
    public bool HasGrown { get; init; }

    private static LandmarkParameters Parameters => LandmarkParameters.Default;

    /// <summary>Whether a held track was not seen again in time.</summary>
    public static bool HasExpired(string name, HeldTracks held, int step) =>
        step - held[name].LastOrDefault().Step > Parameters.MaxTrackGap && GeneratedIds.IsAuto(name);

    /// <summary>The sightings, each with the id of a mapped landmark, of a held track or of a new track.</summary>
    public (ImmutableArray<Sighting> Named, DataAssociation Next) Associate(
        StepBuilder step, Motion motion, ImmutableArray<Sighting> sightings, HeldTracks held)
    {
        var named = sightings.ToArray();
        var density = Density;
        int[] nameless = [.. Enumerable.Range(0, sightings.Length).Where(at => sightings[at].Landmark is null)];
        if (step.Prepared.Step >= 0)
            foreach (var fromOnePose in nameless.GroupBy(at => step.StepOf(sightings[at])))
                density = Match(step, motion, named, fromOnePose, held, density);

        var number = 0;
        foreach (var at in nameless.Where(at => named[at].Landmark is null))
        {
            // An amendment names sightings under a step that has named some before.
            number = int.Max(number, at);
            while (IsTaken(GeneratedIds.Auto(step.Step, number)))
                number++;
            named[at] = named[at] with { Landmark = GeneratedIds.Auto(step.Step, number++) };
        }
        return ([.. named], this with { Density = density });

        bool IsTaken(string name) => held.All.ContainsKey(name) || step.Names.TryGetKey(name, out _);
    }

    /// <summary>Call it once the step's sightings have been admitted.</summary>
    public DataAssociation MergeDuplicates(StepBuilder step, Motion odometry, ImmutableArray<Sighting> sightings)
    {
        var range = double.Max(Range, sightings.Max(RangeOf));
        new DuplicateLandmarks(step, odometry, range, Density).Merge(HasGrown);
        return this with { Range = range, HasGrown = step.Landmarks.Count > 0 };
    }

    private static double RangeOf(Sighting sighting) =>
        sighting.Observation.Model.Locate(sighting.Observation.Reading)?.Length ?? Parameters.UnknownRange;

    /// <summary>Gives a known landmark's id to those of one pose's sightings that match one.</summary>
    /// <param name="nameless">Their indices among the sightings, under the pose's step.</param>
    private LandmarkDensity Match(
        StepBuilder step,
        Motion odometry,
        Sighting[] sightings,
        IGrouping<int, int> nameless,
        HeldTracks held,
        LandmarkDensity density)
    {
        var seenAt = nameless.Key;
        var prepared = step.Prepared;
        var isNewPose = seenAt > prepared.Step;
        var motion = isNewPose
            ? odometry
            : new(Value.IdentityPose(prepared.Space), Noise.Isotropic(odometry.Noise.Dimension, StillSigma));
        var pose = isNewPose ? prepared.Pose.Compose(motion.Delta) : step.EarlierPose(seenAt);
        var taken = sightings.Where(seen => step.StepOf(seen) == seenAt).Select(seen => seen.Landmark).ToHashSet();
        var radius = 1.5 * nameless.Max(at => RangeOf(sightings[at]));
        var tracks = held.All.Where(track => GeneratedIds.IsAuto(track.Key) && !track.Value.IsEmpty)
            .OrderBy(track => track.Key, StringComparer.Ordinal);
        KnownLandmark[] known =
        [
            .. step.MappedNear(pose.Position, double.Max(radius, Range)),
            .. tracks.Select(track => KnownLandmark.OfTrack(track.Key, track.Value, step)),
        ];

        foreach (var group in nameless.Chunk(SightingsAtOnce))
        {
            var free = Array.FindAll(known, landmark => !taken.Contains(landmark.Name));
            var unmatched = group.Select(at => new HeldSighting(seenAt, sightings[at].Observation));
            var matcher = new SightingMatcher(step, motion, unmatched, free, density);
            density = density.Learn(matcher.Spacings);
            foreach (var pairing in matcher.MatchStep())
            {
                var at = group[pairing.Sighting];
                var name = free[pairing.Candidate].Name;
                sightings[at] = sightings[at] with { Landmark = name };
                taken.Add(name);
            }
        }
        return density;
    }
}
