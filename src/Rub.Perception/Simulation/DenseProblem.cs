using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Simulation;

/// <summary>
/// A belief whose information matrix has no zero, and steps that add a chosen number of rows to it. The landmarks stand
/// in a line ahead of the robot, so the length of its move decides how many come into range.
/// </summary>
internal sealed class DenseProblem
{
    private const double Spacing = 0.1, Sigma = 0.05;

    private static readonly Noise PoseNoise = Noise.Isotropic(3, Sigma), PointNoise = Noise.Isotropic(2, Sigma);

    private readonly Random random;
    private readonly Sensor sensor;
    private readonly Variable[] variables;
    private readonly Factor[] factors;

    /// <param name="size">About how many dimensions the state has.</param>
    public DenseProblem(int size, int maxRows, int seed)
    {
        random = new(seed);
        sensor = new(PointModel.Planar, PointNoise, MaxRange: Spacing * maxRows);
        variables =
        [
            new(Key.Pose(Space.Planar, 0), Pose2.Identity),
            .. Enumerable.Range(0, (size - 3) / 2).Select(number =>
                new Variable(
                    Key.Landmark(Space.Planar, number), new Point2(sensor.MaxRange + Spacing * (number + 0.5), 0))),
        ];
        factors =
        [
            .. variables.Select(variable =>
                new PriorFactor(variable.Key, variable.Value, variable.Key.IsPose ? PoseNoise : PointNoise)),
            new Coupling(variables, Draw(Key.TotalDimension([.. variables.Select(variable => variable.Key)]), 1)),
        ];
    }

    public SlamState Start(SlamOptions options) =>
        SlamState.Restore(options with { Sensor = sensor }, variables, factors);

    /// <summary>An action, and what is then measured: the motion, and observations of two rows each.</summary>
    public (Motion Action, Amendment Step) Step(int rows)
    {
        var action = new Motion(new Pose2(Spacing * rows / 2, 0, 0), PoseNoise);
        var pose = new Variable(Key.Pose(Space.Planar, 1), action.Delta);
        var observations = variables.Skip(1).Take(rows / 2).Select(landmark =>
        {
            var position = landmark.Value.Retract(Draw(2, Sigma)).Position;
            return new LandmarkFactor(pose.Key, landmark.Key, sensor.Expect(pose.Value.ToLocal(position)));
        });
        var motion = action.ToFactor(variables[0].Key, pose.Key);
        return (action, new() { Pose = pose, Motion = motion, Added = [.. observations] });
    }

    private double[] Draw(int count, double sigma) => [.. Normal.Samples(random, 0, sigma).Take(count)];

    /// <summary>
    /// One row on every variable. More would make the matrix no denser,
    /// and only burden the methods that eliminate again.
    /// </summary>
    private sealed class Coupling(Variable[] variables, double[] weights)
        : Factor(Noise.Isotropic(1, 1), [.. variables.Select(variable => variable.Key)])
    {
        public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
        {
            var column = 0;
            var sum = 0.0;
            for (var i = 0; i < values.Length; i++)
                foreach (var (now, first) in values[i].ToArray().Zip(variables[i].Value.ToArray()))
                    sum += weights[column++] * (now - first);
            error[0] = sum;
            if (jacobian.IsEmpty)
                return;
            weights.CopyTo(jacobian);
            // The pose's tangent is in its own frame.
            var rotated = new Pose2(0, 0, values[0].AsPose2().Heading).ToLocal(new(weights[0], weights[1]));
            jacobian[0] = rotated.X;
            jacobian[1] = rotated.Y;
        }
    }
}
