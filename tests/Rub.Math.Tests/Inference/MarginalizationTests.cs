using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Reduction;
using Rub.Math.Reuse;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Inference;

public class MarginalizationTests
{
    public static TheoryData<Space, UpdateMethod> Kinds => new()
    {
        { Space.Planar, UpdateMethod.Auto }, { Space.Spatial, UpdateMethod.Auto }, { Space.Planar, UpdateMethod.Batch },
    };

    [Theory]
    [MemberData(nameof(Kinds))]
    public void After_marginalising_random_variables_the_rest_have_the_mean_and_covariance_of_the_dense_solve(
        Space space, UpdateMethod method)
    {
        for (var seed = 0; seed < 12; seed++)
        {
            var (robot, belief, factors) = Tangle(space, method, seed);
            var dense = new DenseSolution(belief, factors);
            // Later rounds take out variables that earlier marginals name.
            for (var round = 0; round < 3; round++)
            {
                Key[] keys = [.. belief.Variables.Select(held => held.Key).OrderBy(_ => robot.Random.Next())];
                var leaving = robot.Random.Next(keys.Length * 2 / 3);
                belief = belief.Marginalize(keys.AsSpan(0, leaving));

                Assert.Equal(keys[leaving..].ToHashSet(), belief.Variables.Select(held => held.Key).ToHashSet());
                Assert.All(
                    keys[leaving..], key => Assert.InRange(dense.Mean(key).DistanceTo(belief.Estimate(key)), 0, 1e-8));
                var expected = dense.Covariance(keys[leaving..]);
                var error = expected - Matrix<double>.Build.DenseOfArray(belief.Covariance(keys.AsSpan(leaving)));
                Assert.InRange(error.FrobeniusNorm() / expected.FrobeniusNorm(), 0, 1e-8);
            }
        }
    }

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void A_marginal_has_the_Jacobian_of_its_error_and_a_relative_one_follows_any_rigid_movement(Space space)
    {
        var (robot, belief, _) = Tangle(space, UpdateMethod.Auto, seed: 1);
        MarginalFactor[] marginals =
            [.. belief.Marginalize(Key.Pose(space, 0), Key.Pose(space, 1), Key.Pose(space, 9))
                .Factors.OfType<MarginalFactor>()];
        var transform = robot.Random.Value(space.PoseKind, 3);

        Assert.Equal([false, true], marginals.Select(marginal => marginal.IsRelative).Order());
        foreach (var marginal in marginals)
        {
            var values = marginal.Keys.ToDictionary(
                key => key, key => robot.Random.Disturbed(belief.LinearizationPoint(key), 0.3));
            Assert.True(JacobianCheck.Of(marginal, [.. marginal.Keys.Select(key => values[key])]).IsRight);
            var moved = values.ToDictionary(
                entry => entry.Key, entry => new Variable(entry.Key, entry.Value).TransformedBy(transform).Value);
            Assert.Equal(marginal.IsRelative, double.Abs(marginal.Cost(moved) / marginal.Cost(values) - 1) < 1e-9);
        }
    }

    [Theory]
    [InlineData(Space.Planar, 4)]
    [InlineData(Space.Spatial, 4)]
    [InlineData(Space.Spatial, 10)]
    public void A_marginal_whose_landmark_is_merged_costs_what_it_did_with_both_in_one_place(Space space, int other)
    {
        var (robot, belief, _) = Tangle(space, UpdateMethod.Auto, seed: 1);
        var marginal = belief.Marginalize(Key.Pose(space, 6)).Factors.OfType<MarginalFactor>().Single();
        var twin = Key.Landmark(space, 5);
        var original = Key.Landmark(space, other);
        var values = belief.Variables.ToDictionary(held => held.Key, held => robot.Random.Disturbed(held.Value, 0.3));
        values[twin] = values[original];

        var merged = marginal.Merged(twin, original);

        Assert.Equal(
            (true, other == 4, false),
            (marginal.Keys.Contains(twin), marginal.Keys.Contains(original), merged.Keys.Contains(twin)));
        Assert.Equal(1, merged.Cost(values) / marginal.Cost(values), 1e-9);
    }

    [Fact]
    public void A_variable_that_is_not_there_is_refused_and_all_may_leave()
    {
        var belief = Tangle(Space.Planar, UpdateMethod.Auto, seed: 1).Belief;

        Assert.Throws<KeyNotFoundException>(() => belief.Marginalize(Key.Pose(Space.Planar, 99)));
        Assert.Empty(belief.Marginalize([.. belief.Variables.Select(held => held.Key)]).Variables);
    }

    [Fact]
    public void A_set_of_keys_numbers_those_that_share_a_slot_and_forgets_them_when_cleared()
    {
        var set = new KeySet();
        var random = new Random(1);
        for (var round = 0; round < 20; round++)
        {
            set.Clear();
            Dictionary<Key, int> expected = [];
            for (var count = random.Next(3000); count > 0; count--)
            {
                var key = random.Next(2) == 0 ? Key.Pose(Space.Planar, Index()) : Key.Landmark(Space.Planar, Index());
                Assert.Equal(expected.GetValueOrDefault(key, -1), set.IndexOf(key));
                expected.TryAdd(key, expected.Count);
                Assert.Equal(expected[key], set.Add(key));
            }
        }

        int Index() => (random.Next(8) << 24) + random.Next(300);
    }

    [Fact]
    public void Clearing_an_array_s_items_leaves_its_earlier_versions_whole()
    {
        var random = new Random(1);
        List<(PersistentArray<string> Array, Dictionary<int, string> Expected)> versions = [(default, [])];
        for (var version = 0; version < 200; version++)
        {
            var original = versions[^1].Array;
            var expected = new Dictionary<int, string>(versions[^1].Expected);
            var next = original;
            for (var change = 0; change < 20; change++)
            {
                var index = random.Pick(Indices());
                next = (expected[index] = random.Next(4) == 0 ? $"{version}" : null) is { } item
                    ? next.Set(index, item, original)
                    : next.Clear(index, original);
            }
            versions.Add((next, expected));
        }

        Assert.All(
            versions,
            kept => Assert.Equal(
                Indices().Select(kept.Expected.GetValueOrDefault), Indices().Select(at => kept.Array[at])));

        static int[] Indices() => [0, 1, 9, 300, 301, 40_000, 40_300, 70_000];
    }

    /// <summary>Landmarks, closures, and a variable of the user's own that two poses share.</summary>
    private static (TestRobot Robot, Belief Belief, Factor[] Factors) Tangle(Space space, UpdateMethod method, int seed)
    {
        var robot = new TestRobot(space, new() { Method = method }, seed).Explore(12);
        var scale = KeyFamily.Of("scale", PositiveNumbers.Instance)[0];
        Factor[] more =
        [
            robot.Closure(2, 7), robot.Closure(11, 4), robot.Sight(robot.Mapped[2], from: 12),
            .. ((int[])[1, 5]).Select(step => new LambdaFactor(
                Noise.Isotropic(1, 0.5),
                values => [values[0][0] - values[1].Position.X],
                scale,
                Key.Pose(space, step))),
        ];
        return (
            robot,
            robot.State.Belief.Update([new(scale, PositiveNumbers.Instance.ValueOf(1.5))], more),
            [.. robot.Factors, .. more]);
    }
}
