using System.Numerics;
using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.Localizing;

/// <summary>
/// The <see cref="YawInitializer"/>'s Kalman filter. Each of its five states has two numbers on the level: the
/// position, the velocity, the gravity that a wrong tilt lets in, how fast that grows, and the complex number that
/// rotates the robot's own motion.
/// </summary>
internal sealed class YawFilter
{
    private const int Position = 0, Velocity = 2, Leak = 4, Drift = 6, Rotation = 8, Size = 10;

    // In m/s² and m/s³ for each radian that the robot rotates, since the errors of its biases rotate with it.
    private const double LeakPerRadian = 0.1, DriftPerRadian = 0.03;

    // For each √s, as the gyro's bias about the vertical is not known yet.
    private const double RotationWalk = 0.03;

    // The complex number's length must be so many of its sigmas, which leaves its angle within a fifth of a radian,
    // and about 1.
    private const double Significance = 5, MinLength = 0.5, MaxLength = 1.5;

    // In χ², for a row that the robot has rejected.
    private const double Gate = 25;

    // By state. Odometry has no use for the middle three.
    private static readonly double[] InertialSigmas = [100, 50, 2, 0.3, 2], OdometrySigmas = [100, 0, 0, 0, 2];

    private readonly Point3 origin;
    private readonly double[] mean = new double[Size], covariance = new double[Size * Size];
    private double chiSquared;
    private int rows;

    /// <param name="origin">About where the robot is at first.</param>
    public YawFilter(Point3 origin, bool isInertial)
    {
        this.origin = origin;
        var sigmas = isInertial ? InertialSigmas : OdometrySigmas;
        for (var state = 0; state < Size; state += 2)
            Widen(state, double.Pow(sigmas[state / 2], 2));
    }

    /// <summary>By how much the heading is wrong; null while that cannot be told.</summary>
    public double? YawError
    {
        get
        {
            var rotation = new Complex(mean[Rotation], mean[Rotation + 1]);
            // Rows that fit worse than they say, or one that is false, show less than the covariance has it.
            var variance = double.Max(covariance[Rotation * (Size + 1)], covariance[(Rotation + 1) * (Size + 1)]);
            var sigma = double.Sqrt(variance * double.Max(1, chiSquared / rows));
            var isAboutUnit = rotation.Magnitude is > MinLength and < MaxLength;
            var isSignificant = rotation.Magnitude > Significance * sigma;
            return isAboutUnit && isSignificant ? rotation.Phase : null;
        }
    }

    /// <param name="gained">
    /// The velocity that the IMU has integrated, in the frame of the heading that is assumed.
    /// </param>
    /// <param name="moved">Likewise the position.</param>
    /// <param name="angle">In radians.</param>
    public void PredictByImu(Imu imu, double seconds, Point3 gained, Point3 moved, double angle)
    {
        Advance(seconds, gained, moved);
        Widen(Position, imu.AccelNoise * imu.AccelNoise * seconds * seconds * seconds / 3);
        Widen(Velocity, imu.AccelNoise * imu.AccelNoise * seconds);
        var leakByNoise = double.Pow(imu.Gravity * imu.GyroNoise, 2) * seconds;
        Widen(Leak, leakByNoise + double.Pow(LeakPerRadian * angle, 2) / seconds);
        Widen(Drift, double.Pow(DriftPerRadian * angle, 2) / seconds);
        Widen(Rotation, RotationWalk * RotationWalk * seconds);
    }

    /// <param name="moved">By odometry, in the frame of the heading that is assumed.</param>
    public void PredictByOdometry(Point3 moved, double translationVariance, double rotationVariance)
    {
        Advance(0, default, moved);
        Widen(Position, translationVariance);
        Widen(Rotation, rotationVariance);
    }

    /// <summary>Takes in one whitened row of a measurement.</summary>
    /// <param name="slope">Its derivative by the antenna's position.</param>
    /// <param name="arm">
    /// From the IMU or the wheels to the antenna, in the frame of the heading that is assumed.
    /// </param>
    /// <param name="residual">Its error if the antenna is at <paramref name="antenna"/>.</param>
    public void Measure(Point3 slope, Point3 arm, Point3 antenna, double residual, bool mayBeOutlier)
    {
        Span<double> row = stackalloc double[Size], gain = stackalloc double[Size];
        row.Clear();
        row[Position] = slope.X;
        row[Position + 1] = slope.Y;
        row[Rotation] = slope.X * arm.X + slope.Y * arm.Y;
        row[Rotation + 1] = arm.Cross(slope).Z;
        var innovation =
            slope.X * (antenna.X - origin.X) + slope.Y * (antenna.Y - origin.Y) - residual - Dot(row, mean);
        for (var i = 0; i < Size; i++)
            gain[i] = Dot(row, covariance.AsSpan(i * Size, Size));
        var variance = 1 + Dot(row, gain);
        if (mayBeOutlier && innovation * innovation > Gate * variance)
            return;
        chiSquared += innovation * innovation / variance;
        rows++;
        for (var i = 0; i < Size; i++)
        {
            mean[i] += gain[i] * innovation / variance;
            for (var j = 0; j < Size; j++)
                covariance[i * Size + j] -= gain[i] * gain[j] / variance;
        }
    }

    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        var sum = 0.0;
        for (var i = 0; i < Size; i++)
            sum += a[i] * b[i];
        return sum;
    }

    private void Advance(double seconds, Point3 gained, Point3 moved)
    {
        Apply(mean, 0, 1);
        for (var row = 0; row < Size; row++)
            Apply(covariance, row * Size, 1);
        for (var column = 0; column < Size; column++)
            Apply(covariance, column, Size);

        void Apply(double[] numbers, int first, int stride)
        {
            var velocity = Get(Velocity);
            var leak = Get(Leak);
            var drift = Get(Drift);
            var rotation = Get(Rotation);
            var coasted = seconds * (velocity + seconds / 2 * (leak + seconds / 3 * drift));
            Add(Position, coasted + rotation * new Complex(moved.X, moved.Y));
            Add(Velocity, seconds * (leak + seconds / 2 * drift) + rotation * new Complex(gained.X, gained.Y));
            Add(Leak, seconds * drift);

            Complex Get(int state) => new(numbers[first + state * stride], numbers[first + (state + 1) * stride]);

            void Add(int state, Complex change)
            {
                numbers[first + state * stride] += change.Real;
                numbers[first + (state + 1) * stride] += change.Imaginary;
            }
        }
    }

    private void Widen(int state, double variance)
    {
        covariance[state * (Size + 1)] += variance;
        covariance[(state + 1) * (Size + 1)] += variance;
    }
}
