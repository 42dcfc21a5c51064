using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Landmarks;

namespace Rub.Actors.Storage.Codecs;

/// <summary>
/// What perception must remember across a restart: the landmarks' and observations' ids, what association has learnt,
/// and every sighting that was acknowledged but is still held back, the scans, and what navigation carries on.
/// Images are not kept, so their tracks start again. A snapshot holds the change from a new robot's front end.
/// </summary>
internal static class FrontEndCodec
{
    /// <summary>For one step or amendment. Its size and its cost must follow the change, not the map.</summary>
    /// <param name="before">After what the change's reduction made it forget.</param>
    public static StoredFrontEnd Change(FrontEnd before, FrontEnd after)
    {
        var change = Encode(before, after, after.Labels == before.Labels ? [] : after.Labels.Changed);
        for (var number = before.Landmarks.Next; number < after.Landmarks.Next; number++)
            change.LandmarkNames.Add(after.Landmarks.All[number]);
        change.Laser = LaserCodec.Change(before.Laser, after.Laser);
        return change;
    }

    public static StoredFrontEnd Whole(FrontEnd frontEnd)
    {
        var whole = Encode(new(), frontEnd, frontEnd.Labels.Steps.Keys);
        var names = frontEnd.Landmarks;
        whole.LandmarkNames.Add(names.All.Values);
        if (names.All.Count < names.Next)
            whole.LandmarkNumbers.Add(names.All.Keys.Append(names.Next));
        whole.Laser = LaserCodec.Whole(frontEnd.Laser);
        return whole;
    }

    /// <param name="start">A new robot's.</param>
    public static FrontEnd Restore(FrontEnd start, StoredFrontEnd whole, Space space) =>
        WithLandmarks(start, whole, space) with
        {
            Laser = whole.Laser is { } laser ? LaserCodec.Restore(start.Laser, laser) : start.Laser,
            Navigation = NavigationCodec.Apply(start.Navigation, whole.Navigation),
        };

    public static FrontEnd Apply(FrontEnd before, StoredFrontEnd change, Space space) =>
        WithLandmarks(before, change, space) with
        {
            Laser = change.Laser is { } laser ? LaserCodec.Apply(before.Laser, laser) : before.Laser,
            Navigation = NavigationCodec.Apply(before.Navigation, change.Navigation),
        };

    public static IEnumerable<LandmarkMerge> Mergers(this StoredFrontEnd change, Space space) =>
        change.Duplicates.Zip(
            change.Originals,
            (duplicate, original) => new LandmarkMerge(Key.Landmark(space, duplicate), Key.Landmark(space, original)));

    private static FrontEnd WithLandmarks(FrontEnd before, StoredFrontEnd change, Space space)
    {
        var held = change.EndedTracks.Concat(change.HeldTracks)
            .Aggregate(before.Held, (tracks, name) => tracks.Release(name));
        foreach (var seen in new GraphDecoder(change.HeldSightings ?? new(), space).Factors().Cast<LandmarkFactor>())
        {
            var name = change.HeldTracks[seen.Landmark.Index];
            held = held.With(name, held[name].Add(new(seen.Pose.Index, seen.Observation)));
        }
        var names = before.Landmarks;
        foreach (var (at, name) in change.LandmarkNames.Index())
        {
            if (at < change.LandmarkNumbers.Count)
                names = names with { Next = change.LandmarkNumbers[at] };
            names = names.Add(name, space, out _);
        }
        if (change.LandmarkNumbers is [.., var next])
            names = names with { Next = next };
        return before with
        {
            Landmarks = change.Mergers(space).Aggregate(names, (known, merge) => known.Merge(merge)),
            Held = held,
            Labels = before.Labels.With(
                change.EndedLabels, [.. change.Labels.Select(entry => KeyValuePair.Create(entry.Label, entry.Step))]),
            Associator = change.Associator is { } learnt
                ? new() { Range = learnt.Range, Density = new(learnt.UsualSpacing), HasGrown = learnt.HasGrown }
                : before.Associator,
        };
    }

    private static StoredFrontEnd Encode(FrontEnd before, FrontEnd after, IEnumerable<string> changedLabels)
    {
        var merges = Since(after.Landmarks.Mergers, before.Landmarks.Mergers);
        var change = new StoredFrontEnd
        {
            Duplicates = { merges.Select(merge => merge.Duplicate.Index) },
            Originals = { merges.Select(merge => merge.Original.Index) },
            Associator = after.Associator == before.Associator ? null : Encode(after.Associator),
            Navigation = NavigationCodec.Change(before.Navigation, after.Navigation),
        };
        foreach (var label in changedLabels)
            if (after.Labels.Steps.TryGetValue(label, out var step))
                change.Labels.Add(new StoredLabel { Label = label, Step = step });
            else
                change.EndedLabels.Add(label);
        if (before.Held.All == after.Held.All)
            return change;

        change.EndedTracks.Add(before.Held.All.Keys.Where(name => !after.Held.All.ContainsKey(name)));
        change.HeldTracks.Add(
            after.Held.All.Keys.Where(name => !after.Held[name].IsEmpty && after.Held[name] != before.Held[name]));
        var sightings = change.HeldTracks.SelectMany(
            (name, track) => after.Held[name].Select(held => AsFactor(held.Step, track, held.Observation)));
        change.HeldSightings = GraphEncoder.Encode(sightings);
        return change;
    }

    /// <summary>A sighting that is held back has no landmark yet, so its track's number stands for one.</summary>
    private static LandmarkFactor AsFactor(int step, int track, Observation observation)
    {
        var space = observation.Model.Space;
        return new(Key.Pose(space, step), Key.Landmark(space, track), observation);
    }

    private static StoredAssociator Encode(DataAssociation learnt) =>
        new() { Range = learnt.Range, UsualSpacing = learnt.Density.MeanSpacing, HasGrown = learnt.HasGrown };

    private static ImmutableList<T> Since<T>(ImmutableList<T> now, ImmutableList<T> before) =>
        now.GetRange(before.Count, now.Count - before.Count);
}
