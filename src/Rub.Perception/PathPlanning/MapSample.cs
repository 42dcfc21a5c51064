using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>A few keyframes that stand for the map, when its uncertainty is forecast.</summary>
internal sealed record MapSample(ImmutableArray<Key> Keys)
{
    private const int Size = 8;

    public static MapSample None { get; } = new([]);

    /// <summary>Evenly by age, without the robot's own pose.</summary>
    public static MapSample Of(PlanningContext context)
    {
        var keyframes = context.Map.Keyframes;
        var slam = context.Prepared;
        var keys = Enumerable.Range(0, keyframes.IsEmpty ? 0 : Size)
            .Select(at => Key.Pose(Space.Planar, keyframes[(2 * at + 1) * keyframes.Count / (2 * Size)].Step))
            .Where(key => key != slam.PoseKey && slam.Belief.Contains(key));
        return new([.. keys.Distinct()]);
    }
}
