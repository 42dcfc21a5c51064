using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Landmarks;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.Persistence;

/// <summary>
/// The ids of landmarks and observations, what association has learnt, and every sighting that was acknowledged but is
/// still held back.
/// </summary>
internal sealed class LandmarkCodec : IModuleCodec
{
    public void WriteChange(PerceptionState before, PerceptionState after, StoredFrontEnd change)
    {
        Write(before, after, after.Labels == before.Labels ? [] : after.Labels.Changed, change);
        for (var number = before.Landmarks.Next; number < after.Landmarks.Next; number++)
            change.LandmarkNames.Add(after.Landmarks.All[number]);
    }

    public void WriteWhole(PerceptionState start, PerceptionState state, StoredFrontEnd whole)
    {
        Write(start, state, state.Labels.Steps.Keys, whole);
        var names = state.Landmarks;
        whole.LandmarkNames.Add(names.All.Values);
        if (names.All.Count < names.Next)
            whole.LandmarkNumbers.Add(names.All.Keys.Append(names.Next));
    }

    public static IEnumerable<LandmarkMerge> MergesOf(StoredFrontEnd change, Space space) =>
        change.Duplicates.Zip(
            change.Originals,
            (duplicate, original) => new LandmarkMerge(Key.Landmark(space, duplicate), Key.Landmark(space, original)));

    public PerceptionState Apply(PerceptionState before, StoredFrontEnd change, Space space)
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
        var state = before with
        {
            Landmarks = MergesOf(change, space).Aggregate(names, (known, merge) => known.Merge(merge)),
            Held = held,
            Labels = before.Labels.With(
                change.EndedLabels, [.. change.Labels.Select(entry => KeyValuePair.Create(entry.Label, entry.Step))]),
        };
        return change.Associator is { } learnt ? state.With(new LandmarkFrontEnd(Decode(learnt))) : state;
    }

    private static void Write(
        PerceptionState before, PerceptionState after, IEnumerable<string> changedLabels, StoredFrontEnd change)
    {
        var merges = Since(after.Landmarks.Mergers, before.Landmarks.Mergers);
        change.Duplicates.Add(merges.Select(merge => merge.Duplicate.Index));
        change.Originals.Add(merges.Select(merge => merge.Original.Index));
        var association = after.Find<LandmarkFrontEnd>()!.Association;
        if (association != before.Find<LandmarkFrontEnd>()!.Association)
            change.Associator = Encode(association);
        foreach (var label in changedLabels)
            if (after.Labels.Steps.TryGetValue(label, out var step))
                change.Labels.Add(new StoredLabel { Label = label, Step = step });
            else
                change.EndedLabels.Add(label);
        if (before.Held.All == after.Held.All)
            return;

        change.EndedTracks.Add(before.Held.All.Keys.Where(name => !after.Held.All.ContainsKey(name)));
        change.HeldTracks.Add(
            after.Held.All.Keys.Where(name => !after.Held[name].IsEmpty && after.Held[name] != before.Held[name]));
        var sightings = change.HeldTracks.SelectMany(
            (name, track) => after.Held[name].Select(held => AsFactor(held.Step, track, held.Observation)));
        change.HeldSightings = GraphEncoder.Encode(sightings);
    }

    /// <summary>A sighting that is held back has no landmark yet, so its track's number stands for one.</summary>
    private static LandmarkFactor AsFactor(int step, int track, Observation observation)
    {
        var space = observation.Model.Space;
        return new(Key.Pose(space, step), Key.Landmark(space, track), observation);
    }

    private static StoredAssociator Encode(DataAssociation learnt) =>
        new() { Range = learnt.Range, UsualSpacing = learnt.Density.MeanSpacing, HasGrown = learnt.HasGrown };

    private static DataAssociation Decode(StoredAssociator stored) =>
        new() { Range = stored.Range, Density = new(stored.UsualSpacing), HasGrown = stored.HasGrown };

    private static ImmutableList<T> Since<T>(ImmutableList<T> now, ImmutableList<T> before) =>
        now.GetRange(before.Count, now.Count - before.Count);
}
