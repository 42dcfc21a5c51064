using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Tests.Support;

/// <summary>Random values for seeded tests.</summary>
internal static class Samples
{
    public static double Within(this Random random, double limit) => (2 * random.NextDouble() - 1) * limit;

    public static double[] Vector(this Random random, int length, double limit) =>
        [.. Enumerable.Range(0, length).Select(_ => random.Within(limit))];

    public static Value Value(this Random random, ValueKind kind, double limit = 1.5) =>
        (kind.IsPose ? Math.Geometry.Value.IdentityPose(kind.Space) : Math.Geometry.Value.Point(kind.Space, default))
        .Retract(random.Vector(kind.Dimension, limit));

    public static Value Disturbed(this Random random, Value value, double limit) =>
        value.Retract(random.Vector(value.Dimension, limit));

    /// <summary>With a full information matrix.</summary>
    public static Noise Noise(this Random random, int dimension)
    {
        var root = Matrix<double>.Build.Dense(dimension, dimension, (i, j) => (i == j ? 12 : 0) + random.Within(3));
        return Math.Factors.Noise.FromInformation(root.TransposeThisAndMultiply(root).ToRowMajorArray());
    }

    public static T Pick<T>(this Random random, IReadOnlyList<T> items) => items[random.Next(items.Count)];
}
