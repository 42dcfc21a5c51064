using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Localizing;

/// <summary>
/// Finds by how much the heading is wrong, from the belief's latest factors. On the level, the true motion is the
/// robot's own times a complex number, whose angle is that error. With its length left free too the problem is linear,
/// so there is no wrong start; and noise alone gives a length near 0, however long it is watched.
/// Odometry or an IMU gives that motion.
/// </summary>
internal sealed class YawInitializer(SlamState prepared)
{
    /// <summary>In seconds.</summary>
    public const double LongWindow = 20;

    // For odometry.
    private const int MaxMotions = 100;

    private readonly Belief belief = prepared.Belief;

    // A wrong heading may be why they were rejected.
    private readonly ILookup<Key, Factor> rejected =
        prepared.Outliers.Rejected.Values.ToLookup(factor => factor.Keys[0]);

    /// <returns>By how much the heading is wrong; null while that cannot be told.</returns>
    public double? ByOdometry()
    {
        var pose = prepared.PoseKey;
        var attitude = prepared.Pose.ToPose3().Rotation;
        Stack<(RelativePoseFactor Motion, Rotation3 From)> path = [];
        while (path.Count < MaxMotions && MotionTo(pose) is { } earlier)
        {
            attitude *= earlier.Measured.ToPose3().Rotation.Inverse;
            path.Push((earlier, attitude));
            pose = earlier.From;
        }

        var filter = new YawFilter(belief.LastEstimate(pose).Position, isInertial: false);
        Measure(filter, pose, attitude, null);
        foreach (var (motion, from) in path)
        {
            var moved = motion.Measured.ToPose3();
            var information = motion.Noise.Information;
            filter.PredictByOdometry(
                from * moved.Position,
                1 / double.Min(information[0], information[motion.Noise.Dimension + 1]),
                1 / information[^1]);
            Measure(filter, motion.To, from * moved.Rotation, null);
        }
        return filter.YawError;
    }

    private static Point3? AntennaOf(Factor factor) => InterpolatedFactor.Unwrapped(factor) switch
    {
        PositionFactor fix => fix.Mount?.Position ?? default,
        LandmarkFactor { Observation.Model: RangeModel radio } => radio.ToRobot(default),
        _ => null,
    };

    /// <summary>One row's derivative by a translation of all the factor's poses, in the map's frame.</summary>
    private static Point3 ByPosition(Factor factor, Value[] values, ReadOnlySpan<double> row)
    {
        Point3 slope = default;
        var column = 0;
        for (var at = 0; at < values.Length; at++)
        {
            var key = factor.Keys[at];
            if (key.IsPose)
            {
                var byHeight = key.Space == Space.Planar ? 0 : row[column + 2];
                slope += values[at].ToPose3().Rotation * new Point3(row[column], row[column + 1], byHeight);
            }
            column += key.Dimension;
        }
        return slope;
    }

    private RelativePoseFactor? MotionTo(Key pose) => belief.FactorsOn(pose).Select(WheelFactor.OdometryOf)
        .OfType<RelativePoseFactor>()
        .FirstOrDefault(link => link.To == pose && (link.IsMotion || link.From.Index == pose.Index - 1));

    /// <summary>
    /// Takes in each fix and range of a pose, as a linear measurement of where its antenna is on the level.
    /// </summary>
    /// <param name="attitude">That of the sensor which measures the motion.</param>
    /// <param name="mount">Its pose on the robot.</param>
    public void Measure(YawFilter filter, Key pose, Rotation3 attitude, Pose3? mount)
    {
        foreach (var held in belief.FactorsOn(pose).Where(factor => factor.Keys[0] == pose).Concat(rejected[pose]))
        {
            // The estimate of a fix's bias may have taken up what a wrong heading could not explain.
            var factor = FixBias.RemovedFrom(held);
            if (AntennaOf(factor) is not { } antenna)
                continue;
            Value[] values = [.. factor.Keys.Select(belief.LastEstimate)];
            var rows = factor.Noise.Dimension;
            var columns = factor.Columns;
            var error = new double[rows];
            var jacobian = new double[rows * columns];
            var whitening = factor.Noise.Whitening;
            factor.Evaluate(values, error, jacobian);
            var mayBeOutlier = factor.IsGated ? rejected[pose].Contains(held) : factor.Noise.Loss is not null;
            // The last row of a fix in space is all but its height, which says nothing here.
            for (var row = 0; row < int.Min(rows, 2); row++)
            {
                var slope = default(Point3);
                var residual = 0.0;
                for (var i = 0; i < rows; i++)
                {
                    var weight = whitening[row * rows + i];
                    slope += weight * ByPosition(factor, values, jacobian.AsSpan(i * columns, columns));
                    residual += weight * error[i];
                }
                var arm = attitude * (mount?.ToLocal(antenna) ?? antenna);
                filter.Measure(slope, arm, values[0].ToWorld(antenna), residual, mayBeOutlier);
            }
        }
    }
}
