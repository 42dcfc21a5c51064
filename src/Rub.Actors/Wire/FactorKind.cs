using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Actors.Wire;

/// <summary>The parts of a factor that is an <see cref="IValueMeasurement"/>.</summary>
internal readonly record struct FactorParts(Key[] Keys, Value Measured, Noise Noise, Value? Mount, string? Label)
{
    /// <inheritdoc cref="RelativePoseFactor.IsStationary"/>
    public bool IsRest { get; init; }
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
        Of(
            "pose",
            0,
            Own,
            f => new RelativePoseFactor(f.Keys[0], f.Keys[1], f.Measured, f.Noise)
            {
                Label = f.Label,
                IsStationary = f.IsRest,
            },
            joinsTwoPoses: true),
        Of("position", 3, Point, f => new PositionFactor(f.Keys[0], f.Measured, f.Noise)
        {
            Mount = f.Mount,
            Label = f.Label,
        }),
        Of("prior", 2, Own, f => new PriorFactor(f.Keys[0], f.Measured, f.Noise) { Mount = f.Mount, Label = f.Label }),
    ];

    /// <summary>It names a second pose, and takes no mount.</summary>
    public bool JoinsTwoPoses { get; private init; }

    public static FactorKind? Named(string type) => All.FirstOrDefault(kind => kind.Type == type);

    public static FactorKind? Of(Factor factor) => All.FirstOrDefault(kind => kind.Class == factor.GetType());

    private static FactorKind Of<T>(
        string type, int storedAs, Func<Key, Manifold> valueOn, Func<FactorParts, T> make, bool joinsTwoPoses = false)
        where T : Factor, IValueMeasurement =>
        new(type, storedAs, typeof(T), valueOn, make) { JoinsTwoPoses = joinsTwoPoses };

    private static Manifold Own(Key key) => key.Family.Manifold;

    private static Manifold Point(Key key) => key.Space == Space.Planar ? Manifold.Point2 : Manifold.Point3;
}
