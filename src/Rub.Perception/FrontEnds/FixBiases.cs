using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds;

/// <summary>
/// The variables that say how far the fixes of a step are off, by drift or by a jump. Like the fixes, they stay as they
/// are when the map moves.
/// </summary>
internal static class FixBiases
{
    // Stored variables name their family, so this never changes.
    private const string Name = "fix bias";

    private static readonly KeyFamily Planar = KeyFamily.Of(Name, Manifold.Vector(2));
    private static readonly KeyFamily Spatial = KeyFamily.Of(Name, Manifold.Vector(3));

    public static Key Of(Space space, int step) => (space == Space.Planar ? Planar : Spatial)[step];

    public static bool Includes(Key key) => key.Family == Planar || key.Family == Spatial;

    [ModuleInitializer]
    [SuppressMessage("Usage", "CA2255", Justification = "A stored belief may be read before any fix has come.")]
    internal static void Declare()
    {
        Planar.Declare(new() { BelongsToStep = true });
        Spatial.Declare(new() { BelongsToStep = true });
    }
}
