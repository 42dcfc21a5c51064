using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse;

internal static class RigidTransform
{
    /// <summary>A variable after the whole map has moved as one body.</summary>
    public static Variable TransformedBy(this Variable variable, in Value transform)
    {
        var (key, value) = variable;
        if (key.IsPose)
            return new(key, transform.Compose(value));
        if (key.IsLandmark)
            return new(key, Value.Point(transform.Space, transform.ToWorld(value.Position)));
        return key.Family.Traits.Transform is { } rule ? new(key, rule.Apply(transform, value)) : variable;
    }
}
