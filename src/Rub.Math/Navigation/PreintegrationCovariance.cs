using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>The covariance of a <see cref="Preintegration"/>'s rotation, velocity and position.</summary>
internal sealed class PreintegrationCovariance
{
    public const int Size = 9;

    // In radians and m/s: what a gap of one second may hide.
    private const double UnseenRotation = 0.5, UnseenSpeed = 3;

    private readonly Imu imu;
    private readonly double seconds;
    private readonly Matrix3 rotationRotation, velocityRotation, positionRotation;
    private Matrix3 velocityVelocity, positionVelocity, positionPosition;

    /// <summary>
    /// The noise of each segment is carried to the end. A false rotation there tilts all the velocity and the position
    /// that are gained after it.
    /// </summary>
    /// <param name="path">As the preintegration has filled it.</param>
    public PreintegrationCovariance(Imu imu, List<ImuInterval.ImuSegment> path)
    {
        this.imu = imu;
        double rotation = 0, once = 0, twice = 0, thrice = 0;
        Point3 velocityAfter = default, positionAfter = default, velocities = default, positions = default;
        Matrix3 velocitySquares = default, products = default, positionSquares = default;
        for (var i = path.Count - 1; i >= 0; i--)
        {
            var (length, _, acceleration, gap) = path[i];
            var gyro = length * imu.GyroNoise * imu.GyroNoise;
            var velocity = velocityAfter + length / 2 * acceleration;
            var position = positionAfter + length / 2 * (seconds + length / 4) * acceleration;
            rotation += length * GyroDensity(imu, gap);
            velocities += gyro * velocity;
            positions += gyro * position;
            velocitySquares += Matrix3.Outer(gyro * velocity, velocity);
            products += Matrix3.Outer(gyro * velocity, position);
            positionSquares += Matrix3.Outer(gyro * position, position);

            var accel = length * Density(imu.AccelNoise, UnseenSpeed, gap);
            var left = seconds + length / 2;
            once += accel;
            twice += accel * left;
            thrice += accel * (left * left + length * length / 12);

            velocityAfter += length * acceleration;
            positionAfter += length * left * acceleration;
            seconds += length;
        }
        rotationRotation = rotation * Matrix3.Identity;
        velocityRotation = Matrix3.Skew(-velocities);
        positionRotation = Matrix3.Skew(-positions);
        velocityVelocity = Crossed(velocitySquares) + once * Matrix3.Identity;
        positionVelocity = Crossed(products) + twice * Matrix3.Identity;
        positionPosition = Crossed(positionSquares) + thrice * Matrix3.Identity;
    }

    /// <summary>The variance that the rotation gains in a second.</summary>
    public static double GyroDensity(Imu imu, double gap) => Density(imu.GyroNoise, UnseenRotation, gap);

    /// <summary>Adds an unknown acceleration across an axis, of this density in m²/s³.</summary>
    public void AddAcross(Point3 axis, double density)
    {
        var across = density * seconds * Matrix3.Across(axis);
        velocityVelocity += across;
        positionVelocity += seconds / 2 * across;
        positionPosition += seconds * seconds / 3 * across;
    }

    /// <summary>By rows.</summary>
    public double[] ToArray()
    {
        var entries = new double[Size * Size];
        Put(0, 0, rotationRotation);
        Put(3, 0, velocityRotation);
        Put(6, 0, positionRotation);
        Put(3, 3, velocityVelocity);
        Put(6, 3, positionVelocity);
        Put(6, 6, positionPosition);
        return entries;

        void Put(int row, int column, in Matrix3 block)
        {
            block.CopyTo(entries.AsSpan(row * Size + column), Size);
            block.Transposed.CopyTo(entries.AsSpan(column * Size + row), Size);
        }
    }

    /// <summary>That of an <see cref="ImuFactor"/>: this, and then the walk of the two biases.</summary>
    /// <param name="clockWalk">In s for each √s, for a factor whose clock offset walks.</param>
    public Noise ToNoise(double? clockWalk = null)
    {
        var rows = clockWalk is null ? ImuFactor.Rows : ImuFactor.Rows + 1;
        double[] inverse = Inverted(ToArray()), information = new double[rows * rows];
        for (var row = 0; row < Size; row++)
            for (var column = 0; column <= row; column++)
                information[row * rows + column] = information[column * rows + row] = inverse[row * Size + column];
        for (var row = Size; row < ImuFactor.Rows; row++)
            information[row * rows + row] =
                1 / (seconds * double.Pow(row < Size + 3 ? imu.GyroWalk : imu.AccelWalk, 2));
        if (clockWalk is { } walk)
            information[^1] = 1 / (seconds * walk * walk);
        return Noise.FromInformation(information);
    }

    /// <summary>Readings stray evenly from what is guessed of a short gap, and at random in a long one.</summary>
    private static double Density(double noise, double unseen, double gap)
    {
        var brief = double.Min(gap, 1);
        return noise * noise + unseen * unseen * brief * brief * brief;
    }

    /// <summary>From a sum of abᵀ, that of Skew(b) Skew(a)ᵀ.</summary>
    private static Matrix3 Crossed(in Matrix3 outer) =>
        (outer.X.X + outer.Y.Y + outer.Z.Z) * Matrix3.Identity + -1 * outer;

    /// <summary>
    /// In place, by Gauss and Jordan: a positive definite matrix needs no pivoting, and this runs on every step.
    /// </summary>
    private static double[] Inverted(double[] matrix)
    {
        for (var pivot = 0; pivot < Size; pivot++)
        {
            var own = matrix.AsSpan(pivot * Size, Size);
            var scale = 1 / own[pivot];
            own[pivot] = 1;
            foreach (ref var entry in own)
                entry *= scale;
            for (var row = 0; row < Size; row++)
            {
                if (row == pivot)
                    continue;
                var other = matrix.AsSpan(row * Size, Size);
                var share = other[pivot];
                other[pivot] = 0;
                for (var column = 0; column < Size; column++)
                    other[column] -= share * own[column];
            }
        }
        return matrix;
    }
}
