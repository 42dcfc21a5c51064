using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Math.Inference.Tree;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Inference;

public class BeliefTests
{
    private static readonly Noise Tight = Noise.FromSigmas(0.01, 0.01, 0.0001);

    [Fact]
    public void Random_graphs_with_islands_and_hubs_give_the_dense_solution()
    {
        for (var seed = 0; seed < 25; seed++)
        {
            var random = new Random(seed);
            var belief = Belief.Empty;
            var factors = new List<Factor>();
            var poses = new List<Variable>();
            for (var round = 0; round < 4; round++)
            {
                var firstPose = poses.Count;
                var firstFactor = factors.Count;
                for (var count = random.Next(1, 16); count > 0; count--)
                {
                    var pose = new Variable(Pose(poses.Count * 1000), random.Value(ValueKind.Pose2));
                    factors.Add(poses.Count == 0 || random.Next(6) == 0
                        ? new PriorFactor(pose.Key, pose.Value, random.Noise(3))
                        : Link(random.Pick(poses), pose));
                    for (var links = poses.Count == 0 ? 0 : random.Next(seed % 5); links > 0; links--)
                        factors.Add(Link(random.Next(2) == 0 ? poses[0] : random.Pick(poses), pose));
                    poses.Add(pose);
                }
                belief = belief.Update([.. poses[firstPose..]], [.. factors[firstFactor..]]);
                DenseSolution.AssertExact(belief, factors);
                belief = belief.Relinearize(0.05);
            }

            Factor Link(Variable from, Variable to) =>
                new RelativePoseFactor(
                    from.Key, to.Key, random.Disturbed(from.Value.Between(to.Value), 0.1), random.Noise(3));
        }
    }

    [Fact]
    public void A_users_own_factor_type_needs_no_change_to_the_solver()
    {
        Variable[] points =
            [.. Enumerable.Range(0, 3).Select(i => new Variable(Key.Landmark(Space.Planar, i), new Point2(i, 0)))];
        var noise = Noise.Isotropic(2, 0.1);
        Factor[] factors =
        [
            new PriorFactor(points[0].Key, new Point2(0, 0), noise),
            new PriorFactor(points[2].Key, new Point2(4, 6), noise),
            new Midpoint(points[0].Key, points[1].Key, points[2].Key, noise),
        ];

        var belief = Belief.Empty.Update(points, factors);

        Assert.InRange(belief.Estimate(points[1].Key).DistanceTo(new Point2(2, 3)), 0, 1e-12);
        DenseSolution.AssertExact(belief, factors);
    }

    [Fact]
    public void A_very_deep_tree_needs_no_stack_and_a_step_rebuilds_only_its_top()
    {
        const int Length = 30_000;
        var belief = Belief.Empty.Update(
            [new(Pose(0), Pose2.Identity)], [new PriorFactor(Pose(0), Pose2.Identity, Tight)]);
        var before = belief;
        for (var i = 1; i < Length; i++)
        {
            before = belief;
            belief = belief.Update([new(Pose(i), new Pose2(i, 0, 0))],
                [Odometry(i - 1, i), new PositionFactor(Pose(i), new Point2(i, 0), Noise.Isotropic(2, 5))]);
        }
        Assert.InRange(((BayesTree)belief).Cliques.Except(((BayesTree)before).Cliques).Count(), 1, 3);

        Exception failure = null;
        var thread = new Thread(() => failure = Record.Exception(() =>
        {
            var closed = belief.Update([], [Odometry(0, Length - 1)]);
            Assert.Equal(Length, belief.Solve().Count);
            Assert.Equal(belief.MarginalCovariances()[Pose(0)][0, 0], belief.Covariance(Pose(0))[0, 0], 1e-12);
            Assert.InRange(closed.Estimate(Pose(7)).DistanceTo(new Pose2(7, 0, 0)), 0, 1e-6);
        }), maxStackSize: 256 * 1024);
        thread.Start();
        thread.Join();
        Assert.Null(failure);
    }

    [Theory]
    [InlineData(300)]
    [InlineData(1000)]
    [InlineData(3000)]
    public void A_long_way_with_no_closure_keeps_its_digits(int length)
    {
        // Measurements without noise, so the answer is the path itself, and the covariance follows it step by step.
        var random = new Random(length);
        var noise = Noise.Isotropic(3, 0.1);
        var pose = Pose2.Identity;
        var covariance = 0.01 * Matrix<double>.Build.DenseIdentity(3);
        List<Variable> poses = [new(Pose(0), pose)];
        List<Factor> factors = [new PriorFactor(Pose(0), pose, noise)];
        while (poses.Count < length)
        {
            var forward = 0.3 + 0.2 * random.NextDouble();
            var turn = 0.1 * (random.NextDouble() - 0.5);
            var (sin, cos) = double.SinCos(turn);
            var carry = Matrix<double>.Build.DenseOfArray(
                new[,] { { cos, sin, forward * sin }, { -sin, cos, forward * cos }, { 0, 0, 1 } });
            covariance = carry * covariance * carry.Transpose() + 0.01 * Matrix<double>.Build.DenseIdentity(3);
            factors.Add(
                new RelativePoseFactor(Pose(poses.Count - 1), Pose(poses.Count), new Pose2(forward, 0, turn), noise));
            poses.Add(new(Pose(poses.Count), pose *= new Pose2(forward, 0, turn)));
        }

        var found = Belief.Empty.Update([.. poses], [.. factors]).Covariance(poses[^1].Key);

        Assert.InRange((Matrix<double>.Build.DenseOfArray(found) - covariance).L1Norm() / covariance.L1Norm(), 0, 1e-7);
    }

    [Fact]
    public void A_mistake_in_the_keys_is_refused_by_name()
    {
        var belief = Belief.Empty.Update(
            [new(Pose(0), Pose2.Identity)], [new PriorFactor(Pose(0), Pose2.Identity, Tight)]);

        Assert.Contains("pose 3", Assert.Throws<ArgumentException>(() => belief.Update([], [Odometry(0, 3)])).Message);
        Assert.Contains(
            "pose 0",
            Assert.Throws<ArgumentException>(() => belief.Update([new(Pose(0), Pose2.Identity)], [])).Message);
        Assert.Contains(
            "pose 1", Assert.Throws<ArgumentException>(() => belief.Update([new(Pose(1), new Point2())], [])).Message);
        Assert.Throws<ArgumentException>(() => belief.Update([], [], [Odometry(0, 1)]));
        Assert.Throws<KeyNotFoundException>(() => belief.Covariance(Pose(9)));
        Assert.Equal(
            Pose(0), Assert.Throws<UnsolvableException>(() => belief.Update([], [], [.. belief.Factors])).Variable);
    }

    [Fact]
    public void The_verifier_passes_an_exact_belief_and_notices_a_lost_factor()
    {
        var robot = new TestRobot(Space.Planar, new()).Explore(10);

        var exact = Verifier.Compare(robot.State.Belief, robot.Factors, robot.State.PoseKey);
        var lacking = Verifier.Compare(
            robot.State.Belief, [.. robot.Factors, robot.Closure(0, 10)], robot.State.PoseKey);

        Assert.True(exact is { Mean: < 1e-10, Covariance: < 1e-10 }, $"{exact}");
        Assert.True(lacking is { Mean: > 1e-3, Covariance: > 1e-2 }, $"{lacking}");
    }

    [Fact]
    public void Damped_optimisation_recovers_an_exact_loop_from_a_poor_start()
    {
        const int Count = 20;
        var random = new Random(3);
        var side = new Pose2(1, 0, double.Tau / Count);
        List<Value> truth = [Pose2.Identity];
        while (truth.Count < Count)
            truth.Add(truth[^1].Compose(side));
        var factors = Enumerable.Range(0, Count)
            .Select(i => (Factor)new RelativePoseFactor(Pose(i), Pose((i + 1) % Count), side, random.Noise(3)));
        var start = truth.Index().ToDictionary(pose => Pose(pose.Index), pose => random.Disturbed(pose.Item, 0.9));

        var optimum = LevenbergMarquardt.Minimize([.. factors, new PriorFactor(Pose(0), truth[0], Tight)], start);

        Assert.InRange(optimum.Cost, 0, 1e-15);
        Assert.All(
            truth.Index(), pose => Assert.InRange(pose.Item.DistanceTo(optimum.Values[Pose(pose.Index)]), 0, 1e-8));
    }

    private static Key Pose(int index) => Key.Pose(Space.Planar, index);

    private static RelativePoseFactor Odometry(int from, int to) =>
        new(Pose(from), Pose(to), new Pose2(to - from, 0, 0), Tight);

    private sealed class Midpoint(Key left, Key middle, Key right, Noise noise) : Factor(noise, left, middle, right)
    {
        public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
        {
            (error[0], error[1]) = values[1].AsPoint2() - 0.5 * (values[0].AsPoint2() + values[2].AsPoint2());
            if (!jacobian.IsEmpty)
                new[] { -0.5, 0, 1, 0, -0.5, 0, 0, -0.5, 0, 1, 0, -0.5 }.CopyTo(jacobian);
        }
    }
}
