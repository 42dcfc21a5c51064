using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Merging;

/// <summary>How two maps in one frame lie on each other. Each point stands for about as much wall.</summary>
/// <param name="Agreeing">Points of either that are on a wall of the other.</param>
/// <param name="Contradicting">Points of either that are where the other saw nothing.</param>
internal readonly record struct Overlay(int Agreeing, int Contradicting)
{
    // Contradicting points for each that agrees. Doors, people and moved furniture make some.
    private const double MaxContradiction = 0.15;

    public bool IsContradicted => Contradicting > MaxContradiction * Agreeing;

    public static Overlay Of(SavedMap one, SavedMap other)
    {
        var forth = OneWay(one, other);
        var back = OneWay(other, one);
        return new(forth.Agreeing + back.Agreeing, forth.Contradicting + back.Contradicting);
    }

    private static Overlay OneWay(SavedMap walls, SavedMap judge)
    {
        var spacing = LaserParameters.Default.GlobalSpacing;
        var cloud = SurfelCloud.Downsample(walls.Reference.Surfels, spacing, int.MaxValue);
        // What is on no wall is mostly legs, of chairs and of people.
        cloud = Array.FindAll(cloud, surfel => surfel.Normal != default);
        var pose = judge.Middle.Between(walls.Middle);
        var transform = new FloatPose2(pose);
        var index = judge.Reference.Index;
        var agreeing = cloud.Count(
            one => index.FindNearest(transform.Transform(one.Point), transform.Rotate(one.Normal)) is not null);
        return new(agreeing, judge.Reference.CountInFreeSpace(cloud, pose));
    }
}
