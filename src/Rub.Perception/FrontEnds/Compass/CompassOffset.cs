using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Compass;

/// <summary>
/// What a compass reads when it points along the map's x axis. It holds the declination, the compass's own error of
/// mounting, and the map's unknown orientation, which no reading can tell apart.
/// </summary>
internal static class CompassOffset
{
    // Stored variables name their family, so this never changes.
    private static readonly KeyFamily Family = KeyFamily.Of("compass offset", Manifold.Vector(1));

    public static Key Key => Family[0];

    [ModuleInitializer]
    [SuppressMessage("Usage", "CA2255", Justification = "A stored belief may be read before any compass code has run.")]
    internal static void Declare() => Family.Declare(new() { Transform = new OffsetTransform() });

    /// <summary>The readings stay as they are when the map rotates, so the offset goes the other way.</summary>
    private sealed class OffsetTransform : TransformRule
    {
        public override Value Apply(in Value transform, in Value value) =>
            Value.Vector(value[0] - CompassFactor.HeadingOf(transform));

        /// <summary>What a compass on that pose would read.</summary>
        public override Value InFrame(in Value frame, in Value value) =>
            Value.Vector(value[0] + CompassFactor.HeadingOf(frame));

        public override Factor OffsetInFrame(Key frame, Key key, Value origin) =>
            new CompassFactor(frame, key, origin, Noise.Unit(1));
    }
}
