using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Sensors;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Factors;

public class JacobianTests
{
    private static readonly Dictionary<string, ObservationModel> Models = new()
    {
        ["point in 2D"] = PointModel.Planar,
        ["point in 3D"] = PointModel.Spatial,
        ["mounted point"] = PointModel.Mounted(new Random(1).Value(ValueKind.Pose3).AsPose3()),
        ["range and bearing"] = RangeBearingModel.Instance,
        ["range in 2D"] = RangeModel.Planar,
        ["mounted range in 3D"] = RangeModel.Spatial.MountedAt(new Random(3).Value(ValueKind.Pose3)),
        ["pixel"] = new CameraModel(7, 8, 3, 2, Skew: 0.3),
        ["stereo"] = new CameraModel(7, 8, 3, 2, Skew: 0.3, Baseline: 0.5),
        ["mounted point in 2D"] = PointModel.Planar.MountedAt(new Pose2(0.3, -0.2, 1)),
        ["mounted range and bearing"] = RangeBearingModel.Instance.MountedAt(new Pose2(0.3, -0.2, 1)),
        ["mounted stereo"] = new CameraModel(7, 8, 3, 2, Baseline: 0.5).MountedAt(
            new Random(2).Value(ValueKind.Pose3, 0.4)),
    };

    public static TheoryData<string> ModelNames => [.. Models.Keys];

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void Pose_and_prior_factors_match_numerical_derivatives(Space space)
    {
        var pose = space.PoseKind;
        var point = space.PointKind;
        Noise poseNoise = Noise.Isotropic(pose.Dimension, 1), pointNoise = Noise.Isotropic(point.Dimension, 1);
        AssertDerivatives(random => new PriorFactor(Key.Pose(space, 0), random.Value(pose, 0.5), poseNoise));
        AssertDerivatives(random => new PriorFactor(Key.Landmark(space, 0), random.Value(point), pointNoise));
        AssertDerivatives(random =>
            new RelativePoseFactor(Key.Pose(space, 0), Key.Pose(space, 1), random.Value(pose, 0.5), poseNoise));
        AssertDerivatives(random => new PositionFactor(Key.Pose(space, 0), random.Value(point), pointNoise));
        AssertDerivatives(random =>
            new PositionFactor(Key.Pose(space, 0), random.Value(point), pointNoise) { Mount = random.Value(pose) });
        AssertDerivatives(
            random => new PriorFactor(Key.Pose(space, 0), random.Value(pose, 0.3), poseNoise)
            {
                Mount = random.Value(pose, 0.3),
            });
    }

    [Theory]
    [MemberData(nameof(ModelNames))]
    public void Landmark_factors_match_numerical_derivatives_before_and_behind_the_sensor(string name)
    {
        var model = Models[name];
        AssertDerivatives(random => new LandmarkFactor(
            Key.Pose(model.Space, 0), Key.Landmark(model.Space, 0),
                new(model, random.Value(model.Space.PointKind).Position, Noise.Isotropic(model.Dimension, 1))));
    }

    [Theory]
    [MemberData(nameof(ModelNames))]
    public void A_reading_locates_the_point_that_gave_it_unless_it_is_one_pixel_or_a_range(string name)
    {
        var point = new Point3(0.4, -0.7, Models[name].Space == Space.Planar ? 0 : 5);
        var located = Models[name].Locate(Models[name].Project(point));
        if (name == "pixel" || Models[name] is RangeModel)
            Assert.Null(located);
        else
            Assert.InRange((located.Value - point).Length, 0, 1e-12);
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void An_IMU_factor_matches_numerical_derivatives(bool isMounted, bool isYawInvariant) =>
        AssertDerivatives(random =>
        {
            var samples = Enumerable.Range(0, 12).Select(tick =>
                new ImuSample(
                    0.02 * tick, random.Value(ValueKind.Point3).Position, random.Value(ValueKind.Point3, 9).Position));
            var interval = new ImuInterval(0.01, 0.2, [.. samples]);
            var imu = new Imu { Mount = isMounted ? random.Value(ValueKind.Pose3).AsPose3() : null };
            return new ImuFactor(1, interval, new(interval, default), imu, Noise.Isotropic(ImuFactor.Rows, 1))
            {
                AssumedAttitude = isYawInvariant ? random.Value(ValueKind.Pose3).AsPose3().Rotation : null,
            };
        });

    [Theory]
    [InlineData(ImuFactor.Rows)]
    [InlineData(ImuFactor.Rows + 1)]
    public void An_IMU_factor_with_a_clock_offset_matches_numerical_derivatives(int rows) =>
        AssertDerivatives(random =>
        {
            var samples = Enumerable.Range(0, 12).Select(tick =>
                new ImuSample(
                    0.02 * tick, random.Value(ValueKind.Point3).Position, random.Value(ValueKind.Point3, 9).Position));
            // With this length no drawn bias is at an edge of the grid for which the samples are summed anew.
            var interval = new ImuInterval(0.01, 0.21, [.. samples]);
            var trend = ImuTrend.Of(interval.Samples[0]);
            var clock = new ClockShift(trend, trend.After(interval, memory: 0.1), IsShown: true);
            return new ImuFactor(1, interval, new(interval, default), new(), Noise.Isotropic(rows, 1), clock);
        });

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void A_fix_with_a_bias_and_the_drift_of_that_match_numerical_derivatives(Space space)
    {
        var biases = KeyFamily.Of("receiver bias", space == Space.Planar ? Manifold.Point2 : Manifold.Point3);
        var noise = Noise.Isotropic(space.PointKind.Dimension, 1);
        AssertDerivatives(_ => new GaussMarkovFactor(biases[0], biases[1], 0.9, noise));
        AssertDerivatives(random => new InterpolatedFactor(
            new PositionFactor(Key.Pose(space, 0), random.Value(space.PointKind), noise, new(biases[0], noise))
            {
                Mount = random.Value(space.PoseKind),
            },
            0.3));
    }

    [Fact]
    public void A_gyro_factor_matches_numerical_derivatives() =>
        AssertDerivatives(_ => new GyroYawFactor(1, 0.2, 0.5, Noise.Isotropic(2, 1)));

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void A_rest_and_what_was_measured_between_steps_match_numerical_derivatives(Space space)
    {
        Key pose = Key.Pose(space, 0), beacon = Key.Landmark(space, 0);
        Noise poseNoise = Noise.Isotropic(space.PoseKind.Dimension, 1),
            pointNoise = Noise.Isotropic(space.PointKind.Dimension, 1);
        var range = new Observation(RangeModel.In(space), new(2, 0, 0), Noise.FromSigmas(1));
        AssertDerivatives(_ => new RelativePoseFactor(pose, Key.Pose(space, 1), Value.IdentityPose(space), poseNoise)
        {
            IsStationary = true,
        });
        AssertDerivatives(
            random => new InterpolatedFactor(new LandmarkFactor(pose, beacon, range), random.NextDouble()));
        AssertDerivatives(random => new InterpolatedFactor(
            new PositionFactor(pose, random.Value(space.PointKind), pointNoise)
            {
                Mount = random.Value(space.PoseKind),
            },
            0.3));
    }

    private static Value Anywhere(Key key, Random random) => key.IsInertial
        ? Value.Vector([.. Enumerable.Range(0, key.Dimension).Select(_ => random.NextDouble() - 0.5)])
        : random.Value(key.Kind, 0.8);

    private static void AssertDerivatives(Func<Random, Factor> create)
    {
        const double Step = 1e-6;
        var random = new Random(7);
        for (var trial = 0; trial < 40; trial++)
        {
            var factor = create(random);
            Value[] values = [.. factor.Keys.Select(key => Anywhere(key, random))];
            int rows = factor.Noise.Dimension, columns = factor.Keys.Sum(key => key.Dimension), column = 0;
            var jacobian = new double[rows * columns];
            factor.Evaluate(values, new double[rows], jacobian);
            for (var variable = 0; variable < values.Length; variable++)
                for (var axis = 0; axis < values[variable].Dimension; axis++, column++)
                {
                    double[] ahead = ErrorAt(variable, axis, Step), behind = ErrorAt(variable, axis, -Step);
                    for (var row = 0; row < rows; row++)
                    {
                        var numerical = (ahead[row] - behind[row]) / (2 * Step);
                        Assert.Equal(numerical, jacobian[row * columns + column], 1e-6 * (1 + double.Abs(numerical)));
                    }
                }

            double[] ErrorAt(int variable, int axis, double step)
            {
                var moved = (Value[])values.Clone();
                var tangent = new double[6];
                var error = new double[rows];
                tangent[axis] = step;
                moved[variable] = values[variable].Retract(tangent);
                factor.Evaluate(moved, error, []);
                return error;
            }
        }
    }
}
