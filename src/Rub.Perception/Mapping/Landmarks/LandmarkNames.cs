using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>A landmark that turned out to repeat an older one, and has left the map.</summary>
internal readonly record struct LandmarkMerge(Key Duplicate, Key Original);

/// <summary>
/// The users' ids of the mapped landmarks, which the solver knows by their number in order of arrival.
/// </summary>
internal sealed record LandmarkNames
{
    private LandmarkNames()
    {
    }

    public static LandmarkNames None { get; } = new();

    /// <summary>By <see cref="Key.Index"/>, with those that were merged into others.</summary>
    public ImmutableSortedDictionary<int, string> All { get; private init; } =
        ImmutableSortedDictionary<int, string>.Empty;

    /// <summary>The index of the next new landmark. None is given twice.</summary>
    public int Next { get; init; }

    /// <summary>In the order in which they happened.</summary>
    public ImmutableList<LandmarkMerge> Mergers { get; private init; } = [];

    /// <summary>Of those in the map.</summary>
    public int Count => All.Count - Mergers.Count;

    private ImmutableDictionary<string, Key> Keys { get; init; } = ImmutableDictionary<string, Key>.Empty;

    public string this[Key key] => All[key.Index];

    /// <summary>The id of one that has left the map goes on naming its original.</summary>
    public bool TryGetKey(string name, out Key key)
    {
        if (!Keys.TryGetValue(name, out key))
            return false;
        while (!Mergers.IsEmpty && Keys[this[key]] != key)
            key = Keys[this[key]];
        return true;
    }

    public LandmarkNames Add(string name, Space space, out Key key)
    {
        key = Key.Landmark(space, Next);
        return this with { Keys = Keys.Add(name, key), All = All.Add(Next, name), Next = Next + 1 };
    }

    /// <summary>
    /// Forgets landmarks that have been marginalised, and all that were merged. Their ids are then new again.
    /// </summary>
    public LandmarkNames Without(IEnumerable<Key> landmarks)
    {
        int[] gone = [.. landmarks.Concat(Mergers.Select(merger => merger.Duplicate)).Select(key => key.Index)];
        if (gone.Length == 0)
            return this;
        return this with
        {
            Keys = Keys.RemoveRange(gone.Select(index => All[index])),
            All = All.RemoveRange(gone),
            Mergers = [],
        };
    }

    public LandmarkNames Merge(LandmarkMerge merger) =>
        this with { Keys = Keys.SetItem(this[merger.Duplicate], merger.Original), Mergers = Mergers.Add(merger) };
}
