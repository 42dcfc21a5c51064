using Rub.Math.Factors;
using Rub.Math.Geometry;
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
        ["pixel"] = new CameraModel(7, 8, 3, 2, Skew: 0.3),
        ["stereo"] = new CameraModel(7, 8, 3, 2, Skew: 0.3, Baseline: 0.5),
        ["mounted point in 2D"] = PointModel.Planar.MountedAt(new Pose2(0.3, -0.2, 1)),
        ["mounted range and bearing"] = RangeBearingModel.Instance.MountedAt(new Pose2(0.3, -0.2, 1)),
        ["mounted stereo"] = new CameraModel(7, 8, 3, 2, Baseline: 0.5).MountedAt(new Random(2).Value(ValueKind.Pose3, 0.4)),
    };

    public static TheoryData<string> ModelNames => [.. Models.Keys];

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void Pose_and_prior_factors_match_numerical_derivatives(Space space)
    {
        var (pose, point) = (space.PoseKind, space.PointKind);
        Noise poseNoise = Noise.Isotropic(pose.Dimension, 1), pointNoise = Noise.Isotropic(point.Dimension, 1);
        AssertDerivatives(random => new PriorFactor(Key.Pose(space, 0), random.Value(pose, 0.5), poseNoise));
        AssertDerivatives(random => new PriorFactor(Key.Landmark(space, 0), random.Value(point), pointNoise));
        AssertDerivatives(random => new RelativePoseFactor(Key.Pose(space, 0), Key.Pose(space, 1), random.Value(pose, 0.5), poseNoise));
        AssertDerivatives(random => new PositionFactor(Key.Pose(space, 0), random.Value(point), pointNoise));
        AssertDerivatives(random => new PositionFactor(Key.Pose(space, 0), random.Value(point), pointNoise) { Mount = random.Value(pose) });
        AssertDerivatives(
            random => new PriorFactor(Key.Pose(space, 0), random.Value(pose, 0.3), poseNoise) { Mount = random.Value(pose, 0.3) });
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
    public void A_reading_locates_the_point_that_gave_it_unless_it_is_one_pixel(string name)
    {
        var point = new Point3(0.4, -0.7, Models[name].Space == Space.Planar ? 0 : 5);
        var located = Models[name].Locate(Models[name].Project(point));
        if (name == "pixel")
            Assert.Null(located);
        else
            Assert.InRange((located.Value - point).Length, 0, 1e-12);
    }

    private static void AssertDerivatives(Func<Random, Factor> create)
    {
        const double Step = 1e-6;
        var random = new Random(7);
        for (var trial = 0; trial < 40; trial++)
        {
            var factor = create(random);
            Value[] values = [.. factor.Keys.Select(key => random.Value(key.Kind, 0.8))];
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
                var (moved, tangent, error) = ((Value[])values.Clone(), new double[6], new double[rows]);
                tangent[axis] = step;
                moved[variable] = values[variable].Retract(tangent);
                factor.Evaluate(moved, error, []);
                return error;
            }
        }
    }
}
