using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Compass;

namespace Rub.Perception.Persistence;

/// <summary>The parts of a factor that is an <see cref="IValueMeasurement"/>.</summary>
internal readonly record struct FactorParts(Key[] Keys, Value Measured, Noise Noise, Value? Mount, string? Label)
{
    /// <inheritdoc cref="RelativePoseFactor.IsStationary"/>
    public bool IsStationary { get; init; }
}

/// <summary>
/// A kind of observation of poses: its name over HTTP, its number in the store, and how to make its factor.
/// Reading, sending and storing all work from <see cref="All"/>.
/// </summary>
/// <param name="StoredAs">
/// Never changed or used again. 1, 4, 5 and 6 are taken by factors that are no such observation.
/// </param>
/// <param name="ValueOn">The manifold of the measured value, for the factor's first variable.</param>
internal sealed record FactorKind(
    string Type, int StoredAs, Type Class, Func<Key, Manifold> ValueOn, Func<FactorParts, Factor> Make)
{
    public static ImmutableArray<FactorKind> All { get; } =
    [
        Of("pose", 0, Own, RelativePose, joinsTwoPoses: true),
        Of("position", 3, Point, Position),
        Of("prior", 2, Own, Prior),
        Of("compass", 7, _ => Manifold.Vector(1), Compass),
    ];

    /// <summary>It names a second pose, and takes no mount.</summary>
    public bool JoinsTwoPoses { get; private init; }

    public static FactorKind? Named(string type) => All.FirstOrDefault(kind => kind.Type == type);

    public static FactorKind? Of(Factor factor) => All.FirstOrDefault(kind => kind.Class == factor.GetType());

    private static FactorKind Of<T>(
        string type, int storedAs, Func<Key, Manifold> valueOn, Func<FactorParts, T> make, bool joinsTwoPoses = false)
        where T : Factor, IValueMeasurement =>
        new(type, storedAs, typeof(T), valueOn, make) { JoinsTwoPoses = joinsTwoPoses };

    private static RelativePoseFactor RelativePose(FactorParts parts) =>
        new(parts.Keys[0], parts.Keys[1], parts.Measured, parts.Noise)
        {
            Label = parts.Label,
            IsStationary = parts.IsStationary,
        };

    private static PositionFactor Position(FactorParts parts) =>
        new(parts.Keys[0], parts.Measured, parts.Noise) { Mount = parts.Mount, Label = parts.Label };

    private static PriorFactor Prior(FactorParts parts) =>
        new(parts.Keys[0], parts.Measured, parts.Noise) { Mount = parts.Mount, Label = parts.Label };

    private static CompassFactor Compass(FactorParts parts) =>
        new(parts.Keys[0], parts.Keys[1], parts.Measured, parts.Noise) { Mount = parts.Mount, Label = parts.Label };

    private static Manifold Own(Key key) => key.Family.Manifold;

    private static Manifold Point(Key key) => key.Space == Space.Planar ? Manifold.Point2 : Manifold.Point3;
}
