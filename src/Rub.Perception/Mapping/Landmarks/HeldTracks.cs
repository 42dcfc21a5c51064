using Rub.Math.Sensors;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>A sighting that is not in the belief yet.</summary>
internal readonly record struct HeldSighting(int Step, Observation Observation);

/// <summary>
/// Landmarks that a camera or a radio has seen, but not yet well enough to locate.
/// Their number and their length are bounded.
/// </summary>
internal sealed class HeldTracks
{
    public const int MaxTracks = 10_000, MaxSightings = 8, MaxRanges = 64;

    private HeldTracks(ImmutableDictionary<string, ImmutableArray<HeldSighting>> tracks) => All = tracks;

    public static HeldTracks None { get; } = new(ImmutableDictionary<string, ImmutableArray<HeldSighting>>.Empty);

    /// <summary>Each landmark's sightings, the oldest first.</summary>
    public ImmutableDictionary<string, ImmutableArray<HeldSighting>> All { get; }

    /// <summary>How many tracks have been given up.</summary>
    public long Abandoned { get; private init; }

    public ImmutableArray<HeldSighting> this[string name] => All.GetValueOrDefault(name, []);

    /// <summary>A full track keeps its first sighting, which has the longest baseline, and its latest ones.</summary>
    public static ImmutableArray<HeldSighting> Extended(ImmutableArray<HeldSighting> track, HeldSighting sighting) =>
        (track.Length < MaxSightings ? track : track.RemoveAt(1)).Add(sighting);

    public HeldTracks Add(string name, HeldSighting sighting) => With(name, Extended(this[name], sighting));

    /// <summary>Counts a landmark that has given no usable sighting yet.</summary>
    public HeldTracks Note(string name) => With(name, this[name]);

    /// <summary>For a track that enters the map.</summary>
    public HeldTracks Release(string name) =>
        All.ContainsKey(name) ? new(All.Remove(name)) { Abandoned = Abandoned } : this;

    /// <summary>Takes back the sightings that have these labels.</summary>
    public HeldTracks Without(ImmutableArray<string> labels)
    {
        if (labels.IsEmpty)
            return this;
        var rest = this;
        foreach (var (name, track) in All)
        {
            var kept = track.RemoveAll(seen => seen.Observation.Label is { } label && labels.Contains(label));
            if (kept != track)
                rest = kept.IsEmpty ? rest.Release(name) : rest.With(name, kept);
        }
        return rest;
    }

    /// <summary>Drops the sightings from before a step, and the tracks that have no others.</summary>
    public HeldTracks Since(int step)
    {
        if (All.IsEmpty)
            return this;
        var shortened = All.Where(track => track.Value.IsEmpty || track.Value.Any(seen => seen.Step < step))
            .Select(track => KeyValuePair.Create(track.Key, track.Value.RemoveAll(seen => seen.Step < step)))
            .ToArray();
        if (shortened.Length == 0)
            return this;
        var emptied = shortened.Where(track => track.Value.IsEmpty).Select(track => track.Key);
        return new HeldTracks(All.SetItems(shortened)) { Abandoned = Abandoned }.Abandon(emptied);
    }

    public HeldTracks Abandon(IEnumerable<string> names)
    {
        var rest = All.RemoveRange(names);
        return new(rest) { Abandoned = Abandoned + All.Count - rest.Count };
    }

    /// <summary>The caller bounds its length.</summary>
    public HeldTracks With(string name, ImmutableArray<HeldSighting> track)
    {
        var next = new HeldTracks(All.SetItem(name, track)) { Abandoned = Abandoned };
        return next.All.Count <= MaxTracks ? next : next.Abandon(next.Stalest(MaxTracks / 4));
    }

    private IEnumerable<string> Stalest(int count) =>
        All.OrderBy(track => track.Value.LastOrDefault().Step)
            .ThenBy(track => track.Key, StringComparer.Ordinal)
            .Take(count)
            .Select(track => track.Key);
}
