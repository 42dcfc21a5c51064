using Rub.Actors.Fleet;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Actors.Tests.Fleet;

public class ExplorationProgressTests
{
    private readonly ExplorationProgress progress = new();

    [Fact]
    public void A_long_curve_is_thinned_evenly_and_keeps_both_ends()
    {
        for (var step = 0; step <= 4001; step++)
            Explore(x: step / 4.0, area: step);

        var curve = progress.Answer().Coverage.Items;

        Assert.InRange(curve.Count, ExplorationProgress.MaxPoints / 2, ExplorationProgress.MaxPoints);
        Assert.Equal([0, 0], curve[0].Items);
        Assert.Equal([1000.25, 4001], curve[^1].Items);
        var gaps = curve.Zip(curve.Skip(1), (from, to) => to.Items[0] - from.Items[0]);
        Assert.All(gaps, gap => Assert.InRange(gap, 0.25, 10));
    }

    [Fact]
    public void Neither_jitter_nor_a_drive_to_a_given_goal_counts_as_exploring()
    {
        for (var step = 0; step <= 100; step++)
            Explore(x: step % 2 * 0.01, area: 5);
        progress.NotePlan(new(), At(0));
        progress.NoteChange(At(50));
        Assert.Null(progress.Answer().Exploration);

        Explore(x: 50, area: 5);
        Explore(x: 51, area: 7);

        Assert.Equal([Vector.Of([0, 5]), Vector.Of([1, 7])], progress.Answer().Coverage.Items);
    }

    private static Robot At(double x)
    {
        var start = new Pose2(x, 0, 0);
        var prior = new PriorFactor(Key.Pose(Space.Planar, 0), start, Noise.Isotropic(3, 1));
        return new Robot(new(Space.Planar)).Step(new() { Start = start, Factors = [prior] }).Robot;
    }

    private void Explore(double x, double area)
    {
        var robot = At(x);
        progress.NoteChange(robot);
        progress.NotePlan(new() { Done = false, Exploration = new() { SeenArea = area } }, robot);
    }
}
