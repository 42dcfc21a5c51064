using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Compass;

/// <summary>A compass reads the heading of its own x axis in the map, plus its offset.</summary>
internal sealed class CompassFactor : Factor, IValueMeasurement
{
    // The level part of an axis that is vertical, and so has no heading.
    private const double MinLevel = 1e-6;

    private static readonly Point3 Forward = new(1, 0, 0);

    public CompassFactor(Key pose, Key offset, Value measured, Noise noise)
        : base(noise, pose, offset)
    {
        RequireRows(1);
        Measured = measured;
    }

    public Value Measured { get; }

    public Value? Mount { get; init => field = CheckedMount(value); }

    internal override FactorCategory Category => FactorCategory.Fix;

    /// <summary>Of the x axis of a pose, in the plane or in space.</summary>
    public static double HeadingOf(in Value pose)
    {
        var axis = AxisOf(pose);
        return double.Atan2(axis.Y, axis.X);
    }

    /// <summary>The cosine of the x axis's pitch.</summary>
    public static double LevelPartOf(in Value pose)
    {
        var axis = AxisOf(pose);
        return double.Max(double.Hypot(axis.X, axis.Y), MinLevel);
    }

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var pose = values[0];
        var compass = Mount is { } mount ? pose.Compose(mount) : pose;
        error[0] = Angle.Wrap(HeadingOf(compass) + values[1][0] - Measured[0]);
        if (jacobian.IsEmpty)
            return;
        jacobian[^1] = 1;
        if (pose.Space == Space.Planar)
        {
            jacobian[2] = 1;
            return;
        }
        var axis = AxisOf(compass);
        var level = LevelPartOf(compass);
        // By a rotation in the map's frame. The pose's tangent is in its own.
        var slope = 1 / (level * level) * axis.Cross(new(-axis.Y, axis.X, 0));
        var own = pose.AsPose3().Rotation.Inverse * slope;
        jacobian[3] = own.X;
        jacobian[4] = own.Y;
        jacobian[5] = own.Z;
    }

    private static Point3 AxisOf(in Value pose) => pose.ToPose3().Rotation * Forward;
}
