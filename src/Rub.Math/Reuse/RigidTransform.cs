using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse;

internal static class RigidTransform
{
    /// <summary>A variable after the whole map has moved as one body.</summary>
    public static Variable TransformedBy(this Variable variable, in Value shift)
    {
        var (key, value) = variable;
        return key.IsPose ? new(key, shift.Compose(value))
            : key.IsLandmark ? new(key, Value.Point(shift.Space, shift.ToWorld(value.Position)))
            : key.IsVelocity ? new(key, Value.Vector(shift.AsPose3().Rotation * value.Position))
            : variable;
    }
}
