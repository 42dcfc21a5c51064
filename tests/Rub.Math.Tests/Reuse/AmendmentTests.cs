using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Reuse;

public class AmendmentTests
{
    public static TheoryData<UpdateMethod, Space, bool> Robots
    {
        get
        {
            TheoryData<UpdateMethod, Space, bool> robots = [];
            foreach (var method in Enum.GetValues<UpdateMethod>())
                foreach (var space in Enum.GetValues<Space>())
                    foreach (var settle in (bool[])[false, true])
                        robots.Add(method, space, settle);
            return robots;
        }
    }

    [Theory]
    [MemberData(nameof(Robots))]
    public void Random_steps_and_amendments_equal_a_dense_solve(UpdateMethod method, Space space, bool settle)
    {
        var robot = new RandomlyAmendedRobot(
            space, new() { Method = method, Settle = settle }, seed: 10 * (int)method + (settle ? 1 : 0));
        for (var change = 0; change < 45; change++)
        {
            robot.ChangeAtRandom();
            if (change % 3 == 2)
                DenseSolution.AssertExact(robot.State.Belief, [.. robot.Factors.Values], 1e-7);
            Assert.InRange(robot.State.Pose.DistanceTo(robot.State.Belief.Estimate(robot.State.PoseKey)), 0, 1e-9);
        }
        Assert.All(robot.Factors, entry => Assert.Same(entry.Value, robot.State.FindFactor(entry.Key)));
    }

    [Theory]
    [MemberData(nameof(Robots))]
    public void A_factor_that_is_added_and_retracted_leaves_the_posterior_as_it_was(
        UpdateMethod method, Space space, bool settle)
    {
        var robot = new TestRobot(space, new() { Method = method, Settle = settle }).Explore(15);
        var before = robot.State;
        var wrong = new RelativePoseFactor(
            Key.Pose(space, 2), Key.Pose(space, 13), Value.IdentityPose(space), robot.MotionNoise);

        var added = Phases.Amend(before, new() { Added = [wrong] });
        var after = Phases.Amend(added.Posterior, new() { Removed = added.Ids }).Posterior;

        Assert.True(SigmasBetween(before, added.Posterior.Pose) > 1);
        Assert.Null(after.FindFactor(added.Ids[0]));
        DenseSolution.AssertExact(after.Belief, robot.Factors, 1e-7);
        // Settling has moved the linearisation points, so its two answers agree only as far as each is settled.
        Assert.InRange(SigmasBetween(before, after.Pose), 0, settle ? 0.1 : 1e-8);
        if (!settle)
            new DenseSolution(before.Belief, robot.Factors).AssertEqual(after.Belief, robot.Factors);
    }

    [Theory]
    [InlineData(Space.Planar, 1)]
    [InlineData(Space.Planar, 2)]
    [InlineData(Space.Spatial, 3)]
    public void A_removal_is_refused_exactly_when_it_leaves_the_system_singular(Space space, int seed)
    {
        var robot = new RandomlyAmendedRobot(space, new() { Settle = false }, seed);
        for (var change = 0; change < 30; change++)
            robot.ChangeAtRandom();
        var refused = 0;

        foreach (var (id, factor) in robot.Factors)
        {
            var failure = Record.Exception(() => Phases.Amend(robot.State, new() { Removed = [id] }));
            Assert.Equal(
                IsSingular(robot.State.Belief, robot.Factors.Values.Where(other => other != factor)),
                failure is UnsolvableException);
            refused += failure is null ? 0 : 1;
        }
        Assert.InRange(refused, 1, robot.Factors.Count - 1);
    }

    [Theory]
    [MemberData(nameof(Methods.All), MemberType = typeof(Methods))]
    public void The_only_anchor_of_a_long_run_cannot_be_removed(UpdateMethod method)
    {
        var robot = new TestRobot(Space.Planar, new() { Method = method }).Explore(150);
        Assert.Throws<UnsolvableException>(
            () => Phases.Amend(robot.State, new() { Removed = [robot.State.IdOf(robot.Factors[0])] }));
    }

    [Fact]
    public void A_bad_amendment_is_refused_and_names_its_fault()
    {
        var robot = new TestRobot(Space.Planar, new()).Explore(3);
        var state = robot.State;
        var lone = KeyFamily.Of("bias", Manifold.Vector(2))[4];
        var last = state.IdOf(robot.Factors[^1]);
        var motion = state.IdOf(robot.Factors[1]);
        var closed = Phases.Amend(state, new() { Added = [robot.Closure(0, 3)] });
        var opened = Phases.Amend(closed.Posterior, new() { Removed = closed.Ids }).Posterior;

        Assert.Equal(
            robot.Factors[^1].Keys[1], Refusal<UnsolvableException>(state, new() { Removed = [last] }).Variable);
        Assert.Equal(
            lone, Refusal<UnsolvableException>(state, new() { Variables = [new(lone, Value.Vector(0, 0))] }).Variable);
        Assert.Contains("twice", Refusal<ArgumentException>(state, new() { Removed = [motion, motion] }).Message);
        Assert.Contains(
            "is not in the belief", Refusal<ArgumentException>(opened, new() { Removed = closed.Ids }).Message);
        Assert.Contains(
            "dimensions",
            Refusal<ArgumentException>(state, new() { Reweighted = [new(motion, Noise.Isotropic(2, 1))] }).Message);
        Assert.Contains(
            "first change", Refusal<ArgumentException>(SlamState.Start(Space.Planar, new()), new()).Message);

        static T Refusal<T>(SlamState state, Amendment amendment)
            where T : Exception => Assert.Throws<T>(() => Phases.Amend(state, amendment));
    }

    private static double SigmasBetween(SlamState state, Value other)
    {
        var offset = Vector<double>.Build.Dense(other.Dimension);
        state.Pose.Local(other, offset.AsArray());
        return double.Sqrt(
            offset * Matrix<double>.Build.DenseOfArray(state.Belief.Covariance(state.PoseKey)).Solve(offset));
    }

    private static bool IsSingular(Belief belief, IEnumerable<Factor> factors)
    {
        var columns = belief.Variables.SelectMany(
            variable => Enumerable.Range(0, variable.Key.Dimension).Select(i => (variable.Key, i)))
            .ToList();
        var information = Matrix<double>.Build.Dense(columns.Count, columns.Count);
        foreach (var factor in factors)
        {
            int[] own = [.. factor.Keys.SelectMany(key => Enumerable.Range(columns.IndexOf((key, 0)), key.Dimension))];
            var jacobian = new double[factor.Noise.Dimension * own.Length];
            factor.Evaluate(
                [.. factor.Keys.Select(belief.LinearizationPoint)], new double[factor.Noise.Dimension], jacobian);
            foreach (var row in jacobian.Chunk(own.Length))
                for (var at = 0; at < own.Length * own.Length; at++)
                    information[own[at / own.Length], own[at % own.Length]] +=
                        row[at / own.Length] * row[at % own.Length];
        }
        return information.Evd(Symmetricity.Symmetric).EigenValues[0].Real < 1e-10;
    }
}
