using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Reduction;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Factors;

/// <summary>A family as a sensor in another assembly would declare it: a wind that changes from step to step.</summary>
public class FamilyTraitsTests
{
    private static readonly KeyFamily Winds = KeyFamily.Of("wind", Manifold.Vector(2));

    static FamilyTraitsTests() => Winds.Declare(new() { BelongsToStep = true, Transform = new RotatesWithMap() });

    [Fact]
    public void A_steps_variable_stays_in_the_root_and_leaves_with_its_pose()
    {
        var state = Phases.Prepare(Driven(Retention.Lag(3)));

        var keys = state.Belief.Variables.Select(variable => variable.Key).Where(key => key.Family == Winds);
        Assert.Equal([7, 8, 9], keys.Select(key => key.Index).Order());
        Assert.Equal([Winds[9], state.PoseKey], ((BayesTree)state.Belief).Root.Keys[^2..]);
    }

    [Fact]
    public void A_lag_answers_as_a_robot_that_retains_all()
    {
        var all = Driven(Retention.All);
        var lagging = Driven(Retention.Lag(3));

        Assert.InRange(all.Pose.DistanceTo(lagging.Pose), 0, 1e-3);
        Assert.InRange(all.Belief.Estimate(Winds[9]).DistanceTo(lagging.Belief.Estimate(Winds[9])), 0, 1e-3);
    }

    [Fact]
    public void A_marginal_of_factors_that_follow_a_rigid_transform_follows_it_too()
    {
        var state = Driven(Retention.All);
        var marginal = state.Belief.Marginalize(Winds[4]).Factors.OfType<MarginalFactor>().Single();
        var random = new Random(1);
        Variable[] variables =
            [.. marginal.Keys.Select(key => new Variable(key, random.Disturbed(state.Belief.Estimate(key), 0.3)))];
        var moved = variables.Select(variable => variable.TransformedBy(new Pose2(3, -1, 2)));

        Assert.True(JacobianCheck.Of(marginal, [.. variables.Select(variable => variable.Value)]).IsRight);
        Assert.Equal(1, Cost(moved) / Cost(variables), 1e-6);

        double Cost(IEnumerable<Variable> at) => marginal.Cost(at.ToDictionary(one => one.Key, one => one.Value));
    }

    [Fact]
    public void Traits_are_declared_once() => Assert.Throws<InvalidOperationException>(() => Winds.Declare(new()));

    private static SlamState Driven(Retention retain)
    {
        var state = SlamState.Start(Space.Planar, new() { Retain = retain });
        var odometry = new Motion(new Pose2(1, 0, 0), Noise.Isotropic(3, 0.05));
        var noise = Noise.Isotropic(2, 0.1);
        for (var step = 0; step < 10; step++)
        {
            state = Phases.Prepare(state);
            var pose = state.NextPoseKey;
            var sideways = 0.01 * step;
            var reading = new LambdaFactor(
                noise, values => Difference(Felt(values[0], values[1]), Value.Vector(2, sideways)), pose, Winds[step]);
            Factor link = step == 0
                ? new PriorFactor(pose, Pose2.Identity, odometry.Noise)
                : new LambdaFactor(noise, values => Difference(values[0], values[1]), Winds[step - 1], Winds[step]);
            state = Phases.Amend(state, new()
            {
                Pose = new(pose, step == 0 ? Pose2.Identity : state.Pose.Compose(odometry.Delta)),
                Motion = step == 0 ? null : odometry.ToFactor(state.PoseKey, pose),
                Variables = [new(Winds[step], Value.Vector(2, 0))],
                Added = [reading, link],
            }).Posterior;
        }
        return state;
    }

    private static Value Felt(Value pose, Value wind) => Winds.Traits.Transform.InFrame(pose, wind);

    private static double[] Difference(Value a, Value b) => [a[0] - b[0], a[1] - b[1]];

    private sealed class RotatesWithMap : TransformRule
    {
        public override Value Apply(in Value transform, in Value value)
        {
            var rotated = transform.ToPose3().Rotation * value.Position;
            return Value.Vector(rotated.X, rotated.Y);
        }
    }
}
