using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Writers;

/// <summary>An estimate under the user's names: what the writers write.</summary>
/// <param name="Poses">In the order of their steps: each pose's id, and its time if it has one.</param>
/// <param name="Landmarks">The users' ids, by <see cref="Key.Index"/>.</param>
internal sealed record SlamMap(
    Space Space, IReadOnlyList<(long Id, double? Time)> Poses, ImmutableSortedDictionary<int, string> Landmarks,
    IReadOnlyDictionary<Key, Value> Values)
{
    /// <summary>The step of the first of the poses, if earlier ones are no longer kept.</summary>
    public int FirstStep { get; init; }

    /// <summary>For landmarks that are numbered from 0 without gaps.</summary>
    public static ImmutableSortedDictionary<int, string> Numbered(IEnumerable<string> ids) =>
        ids.Index().ToImmutableSortedDictionary(entry => entry.Index, entry => entry.Item);

    /// <param name="index">Among <see cref="Poses"/>.</param>
    public Value PoseAt(int index) => Values[Key.Pose(Space, FirstStep + index)];

    /// <summary>The landmarks that have an estimate.</summary>
    public IEnumerable<(Key Key, string Id)> MappedLandmarks =>
        Landmarks.Select(entry => (Key: Key.Landmark(Space, entry.Key), Id: entry.Value))
            .Where(landmark => Values.ContainsKey(landmark.Key));
}
