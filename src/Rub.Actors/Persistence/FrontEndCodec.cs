using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Association;
using Rub.Perception.Vision;

namespace Rub.Actors.Persistence;

/// <summary>
/// What perception must remember across a restart: the landmarks' ids, and every sighting that was acknowledged but is still
/// held back. Images are not kept, so their tracks start again. A snapshot holds the change from a new robot's front end.
/// </summary>
internal static class FrontEndCodec
{
    /// <summary>Its size and its cost must follow the change, not the map.</summary>
    public static StoredFrontEnd Change(FrontEnd before, FrontEnd after)
    {
        var known = before.Landmarks.Count;
        var change =
            new StoredFrontEnd { LandmarkNames = { after.Landmarks.All.GetRange(known, after.Landmarks.Count - known) } };
        change.Doubles.Add(after.Associator.Doubles.Keys.Since(before.Associator.Doubles.Keys).Select(key => key.Index));
        if (before.Held.All == after.Held.All)
            return change;

        change.EndedTracks.Add(Durable(before.Held).Where(name => !after.Held.All.ContainsKey(name)));
        change.HeldTracks.Add(
            Durable(after.Held).Where(name => after.Held[name] is { IsEmpty: false } track && track != before.Held[name]));
        change.HeldSightings =
            GraphCodec.Encode([], change.HeldTracks.SelectMany((name, number) => after.Held[name].Select(seen =>
            new LandmarkFactor(Key.Pose(seen.Observation.Model.Space, seen.Step),
                Key.Landmark(seen.Observation.Model.Space, number), seen.Observation))));
        return change;
    }

    public static FrontEnd Apply(FrontEnd before, StoredFrontEnd change, Space space)
    {
        var held = change.EndedTracks.Concat(change.HeldTracks).Aggregate(before.Held, (tracks, name) => tracks.Release(name));
        foreach (var seen in change.HeldSightings?.Decode(space).Factors.Cast<LandmarkFactor>() ?? [])
            held = held.Add(change.HeldTracks[seen.Landmark.Index], new(seen.Pose.Index, seen.Observation));
        var doubles = before.Associator.Doubles.Keys.Union(change.Doubles.Select(index => Key.Landmark(space, index)));
        return before with
        {
            Landmarks = change.LandmarkNames.Aggregate(before.Landmarks, (names, name) => names.Add(name, space, out _)),
            Held = held,
            Associator = new() { Doubles = new() { Keys = doubles } },
        };
    }

    private static IEnumerable<string> Durable(HeldTracks held) => held.All.Keys.Where(name => !Tracker.IsOwnName(name));

    private static ImmutableHashSet<Key> Since(this ImmutableHashSet<Key> now, ImmutableHashSet<Key> before) =>
        now == before ? [] : now.Except(before);
}
