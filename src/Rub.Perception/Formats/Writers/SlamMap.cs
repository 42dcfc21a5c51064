using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Writers;

/// <summary>An estimate under the user's names: what the writers write.</summary>
/// <param name="Poses">By step: each pose's id, and its time if it has one.</param>
/// <param name="Landmarks">The users' ids, by <see cref="Key.Index"/>.</param>
internal sealed record SlamMap(
    Space Space, IReadOnlyList<(long Id, double? Time)> Poses, IReadOnlyList<string> Landmarks,
    IReadOnlyDictionary<Key, Value> Values)
{
    public Value PoseAt(int step) => Values[Key.Pose(Space, step)];

    /// <summary>The landmarks that have an estimate.</summary>
    public IEnumerable<(Key Key, string Id)> MappedLandmarks =>
        Landmarks.Select((id, index) => (Key: Key.Landmark(Space, index), Id: id))
            .Where(landmark => Values.ContainsKey(landmark.Key));
}
