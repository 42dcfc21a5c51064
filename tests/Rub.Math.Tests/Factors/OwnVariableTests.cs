using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Factors;

public class OwnVariableTests
{
    private static readonly Manifold[] Manifolds = [.. Manifold.BuiltIn, PositiveNumbers.Instance];

    public static TheoryData<string> ManifoldNames => [.. Manifolds.Select(manifold => manifold.Name)];

    [Theory]
    [MemberData(nameof(ManifoldNames))]
    public void On_every_manifold_Local_undoes_Retract_and_two_priors_meet_halfway(string name)
    {
        var manifold = Manifolds.Single(known => known.Name == name);
        var random = new Random(3);
        var start = manifold.ValueOf([.. random.Vector(manifold.Size, 0.4).Select(number => number + 0.5)]);
        var tangent = random.Vector(manifold.Dimension, 0.01);
        var found = new double[manifold.Dimension];
        start.Local(start.Retract(tangent), found);
        Assert.All(tangent.Zip(found), pair => Assert.Equal(pair.First, pair.Second, 1e-12));
        Assert.Equal(start, manifold.ValueOf(start.ToArray()));

        var key = KeyFamily.Of("own", manifold)[5];
        var noise = Noise.Isotropic(manifold.Dimension, 1);
        Factor[] priors = [new PriorFactor(key, start, noise), new PriorFactor(key, start.Retract(tangent), noise)];
        var optimum = LevenbergMarquardt.Minimize(priors, new Dictionary<Key, Value> { [key] = start });
        Assert.InRange(optimum.Values[key].DistanceTo(start.Retract([.. tangent.Select(part => part / 2)])), 0, 1e-4);
    }

    [Fact]
    public void Families_are_numbered_apart_and_the_default_key_is_the_first_planar_pose()
    {
        var bias = KeyFamily.Of("bias", Manifold.Vector(3));
        Assert.Same(bias, KeyFamily.Of("bias", Manifold.Vector(3)));
        Key[] keys =
        [
            bias[2],
            KeyFamily.Of("velocity", Manifold.Vector(3))[2],
            Key.Pose(Space.Planar, 2),
            Key.Landmark(Space.Spatial, 2),
        ];

        Assert.Equal(["bias 2", "velocity 2", "pose 2", "landmark 2"], keys.Distinct().Select(key => key.ToString()));
        Assert.Equal((false, false, ValueKind.Other), (keys[0].IsPose, keys[0].IsLandmark, keys[0].Kind));
        Assert.Equal((Key.Pose(Space.Planar, 0), 3), (default(Key), default(Key).Dimension));
        Assert.Throws<ArgumentException>(() => KeyFamily.Of("pose", Manifold.Pose2));
    }

    [Fact]
    public void A_value_on_another_manifold_is_refused_by_name()
    {
        var key = KeyFamily.Of("bias", Manifold.Vector(3))[0];
        var error = Assert.Throws<ArgumentException>(() => Belief.Empty.Update([new(key, Rotation3.Identity)], []));
        Assert.Equal("bias 0 is a Vector3, but its value is a Rotation3", error.Message);
    }

    [Fact]
    public void A_long_vector_is_estimated_as_one()
    {
        var family = new VectorFamily("spline", 20);
        double[] truth = [.. Enumerable.Range(0, 20).Select(i => 0.5 * i)];
        // Running sums, so that every number depends on those before it.
        double[] Sums(double[] numbers) => [.. numbers.Select((_, i) => numbers.Take(i + 1).Sum())];
        var factor = new LambdaFactor(
            Noise.Isotropic(20, 1),
            values => [.. Sums(family.Join(values)).Zip(Sums(truth), (a, b) => a - b)],
            family.Keys(3));

        var belief = Belief.Empty.Update(family.Variables(3, new double[20]), [factor]);

        Assert.All(
            truth.Zip(family.Join([.. family.Keys(3).Select(belief.Estimate)])),
            pair => Assert.Equal(pair.First, pair.Second, 1e-6));
        var covariance = belief.Covariance(family.Keys(3));
        Assert.Equal(
            (2, -1, 0),
            (double.Round(covariance[6, 6], 6), double.Round(covariance[5, 6], 6), double.Round(covariance[4, 6], 6)));
    }

    [Fact]
    public void The_numerical_Jacobian_is_that_of_the_same_factor_written_out()
    {
        var random = new Random(4);
        var written = new RelativePoseFactor(
            Key.Pose(Space.Spatial, 0), Key.Pose(Space.Spatial, 1), Pose3.Identity, random.Noise(6));
        var numerical = new LambdaFactor(written.Noise, values =>
        {
            var error = new double[6];
            written.Evaluate(values, error, []);
            return error;
        }, [.. written.Keys]);
        Value[] values = [random.Value(ValueKind.Pose3, 0.8), random.Value(ValueKind.Pose3, 0.8)];
        double[] expected = new double[72], found = new double[72];

        written.Evaluate(values, new double[6], expected);
        numerical.Evaluate(values, new double[6], found);

        Assert.All(expected.Zip(found), pair => Assert.Equal(pair.First, pair.Second, 1e-8));
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(-1, false)]
    [InlineData(double.NaN, false)]
    public void The_checker_names_the_wrong_entry(double sign, bool isRight)
    {
        var check = JacobianCheck.Of(new Scaled(sign), new Point2(2, 3), Value.Vector(5));

        Assert.Equal(isRight, check.IsRight);
        if (!isRight)
            Assert.Equal(
                ("gain 0", 1, 0, 3),
                (check.Variable.ToString(), check.Row, check.Column, double.Round(check.Numerical, 6)));
    }

    private sealed class Scaled(double sign)
        : Factor(Noise.Isotropic(2, 1), Key.Landmark(Space.Planar, 0), KeyFamily.Of("gain", Manifold.Vector(1))[0])
    {
        public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
        {
            var point = values[0].AsPoint2();
            var gain = values[1][0];
            error[0] = gain * point.X;
            error[1] = gain * point.Y;
            if (jacobian.IsEmpty)
                return;
            var blocks = new JacobianBlocks(this, jacobian);
            blocks[0].SetDiagonal(gain);
            blocks[1].Set(point.X, sign * point.Y);
        }
    }
}
