using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>
/// Finds by how much the heading is wrong, from the belief's latest factors. On the level, the true acceleration is the IMU's times
/// a complex number, whose angle is that error. With its length left free too the problem is linear, so there is no wrong start;
/// and noise alone gives a length near 0, however long it is watched.
/// </summary>
internal static class HeadingFinder
{
    // In seconds.
    private const double LongWindow = 20, ShortWindow = 8;

    // The length must be so many of its sigmas, which leaves the angle within a fifth of a radian, and about 1.
    private const double Significance = 5, Shortest = 0.5, Longest = 1.5;

    /// <summary>
    /// A blind belief's tilt and bias may have followed accelerations that it could not place. So the window is levelled by itself,
    /// and a short one, which a wrong bias spoils less, is tried too, with that bias and with none.
    /// </summary>
    /// <returns>Null while it cannot be told.</returns>
    public static double? Find(SlamState prepared)
    {
        InertialFactor[] all = [.. Legs(prepared, LongWindow).Select(held => (InertialFactor)held.Source)];
        if (all.Length == 0)
            return null;
        InertialFactor[] latest = [.. all.TakeWhile(leg => leg.Interval.End > all[0].Interval.End - ShortWindow)];
        var bias = ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[prepared.Step]));
        return Find(prepared, all, bias) ?? Find(prepared, latest, default) ?? (latest.Length < all.Length ? Find(prepared, latest, bias) : null);
    }

    /// <summary>The inertial factors of the last seconds that the belief still holds, the newest first.</summary>
    public static IEnumerable<LinearFactor> Legs(SlamState prepared, double seconds)
    {
        double? newest = null;
        for (var step = prepared.Step; LegTo(prepared.Belief, step) is { Source: InertialFactor leg } held; step--)
        {
            if (leg.Interval.End <= (newest ??= leg.Interval.End) - seconds)
                yield break;
            yield return held;
        }
    }

    public static LinearFactor? LegTo(Belief belief, int step) => !belief.Contains(KeyFamily.Velocities[step])
        ? null
        : belief.LinearFactorsOn(KeyFamily.Velocities[step]).FirstOrDefault(held => held.Source is InertialFactor && held.Keys[^1].Index == step);

    /// <param name="legs">The newest first.</param>
    private static double? Find(SlamState prepared, InertialFactor[] legs, ImuBias bias)
    {
        // The belief's own attitudes have followed the fixes' noise, so only the newest is taken, and the gyro leads back from there.
        var (belief, imu) = (prepared.Belief, legs[0].Imu);
        var attitude = imu.PoseOn(prepared.Pose.AsPose3()).Rotation;
        Stack<(InertialFactor Leg, Rotation3 From, InertialDelta Delta)> path = [];
        Point3 up = default;
        foreach (var leg in legs)
        {
            var delta = leg.Sum.For(bias);
            path.Push((leg, attitude *= delta.Turn.Inverse, delta));
            up += attitude * delta.Velocity;
        }

        var level = Rotation3.Levelling(up);
        var filter = new HeadingFilter(imu, belief.LastEstimate(legs[^1].Keys[0]).Position);
        Measure(filter, belief, legs[^1].Keys[0], level * attitude, imu);
        foreach (var (leg, start, delta) in path)
        {
            var from = level * start;
            filter.Move(leg.Interval.Seconds, from * delta.Velocity, from * delta.Position, delta.Turn.Log().Length);
            Measure(filter, belief, leg.Keys[^1], from * delta.Turn, imu);
        }
        var turn = filter.Turn;
        return turn.Magnitude is > Shortest and < Longest && turn.Magnitude > Significance * filter.TurnSigma ? turn.Phase : null;
    }

    /// <summary>Takes in each fix and range of a pose, as a linear measurement of where its antenna is on the level.</summary>
    /// <param name="attitude">The IMU's.</param>
    private static void Measure(HeadingFilter filter, Belief belief, Key pose, Rotation3 attitude, Imu imu)
    {
        foreach (var factor in belief.FactorsOn(pose).Where(factor => factor.Keys[0] == pose))
        {
            if (AntennaOf(BetweenStepsFactor.Unwrapped(factor)) is not { } antenna)
                continue;
            Value[] values = [.. factor.Keys.Select(belief.LastEstimate)];
            int rows = factor.Noise.Dimension, columns = factor.Columns;
            double[] error = new double[rows], jacobian = new double[rows * columns], weights = factor.Noise.Whitening;
            factor.Evaluate(values, error, jacobian);
            var weight = double.Sqrt(factor.Noise.Loss?.Weight(factor.Noise.SquaredNorm(error)) ?? 1);
            var arm = attitude * (imu.Mount?.ToLocal(antenna) ?? antenna);
            for (var row = 0; row < rows; row++)
            {
                var (slope, miss) = (default(Point3), 0.0);
                for (var i = 0; i < rows; i++)
                {
                    slope += weight * weights[row * rows + i] * ByPosition(factor, values, jacobian.AsSpan(i * columns, columns));
                    miss += weight * weights[row * rows + i] * error[i];
                }
                filter.Measure(slope, arm, values[0].ToWorld(antenna), miss);
            }
        }
    }

    private static Point3? AntennaOf(Factor factor) => factor switch
    {
        PositionFactor fix => fix.Mount?.Position ?? default,
        LandmarkFactor { Observation.Model: RangeModel radio } => radio.ToRobot(default),
        _ => null,
    };

    /// <summary>One row's derivative by a shift of all the factor's poses, in the map's frame.</summary>
    private static Point3 ByPosition(Factor factor, Value[] values, ReadOnlySpan<double> row)
    {
        Point3 slope = default;
        for (int at = 0, column = 0; at < values.Length; column += factor.Keys[at++].Dimension)
            if (factor.Keys[at].IsPose)
                slope += values[at].AsPose3().Rotation * new Point3(row[column], row[column + 1], row[column + 2]);
        return slope;
    }
}
