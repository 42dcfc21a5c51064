using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Association;

/// <summary>The users' ids of the mapped landmarks, which the solver knows by their number in order of arrival.</summary>
internal sealed class LandmarkNames
{
    private readonly ImmutableDictionary<string, Key> keys;

    private LandmarkNames(ImmutableDictionary<string, Key> keys, ImmutableList<string> names) => (this.keys, All) = (keys, names);

    public static LandmarkNames None { get; } = new(ImmutableDictionary<string, Key>.Empty, []);

    /// <summary>By <see cref="Key.Index"/>.</summary>
    public ImmutableList<string> All { get; }

    public int Count => All.Count;

    public string this[Key key] => All[key.Index];

    public bool TryGetKey(string name, out Key key) => keys.TryGetValue(name, out key);

    public LandmarkNames Add(string name, Space space, out Key key)
    {
        key = Key.Landmark(space, Count);
        return new(keys.Add(name, key), All.Add(name));
    }
}
