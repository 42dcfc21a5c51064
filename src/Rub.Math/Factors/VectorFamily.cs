using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// Vectors of any length. Each is held as variables of up to six numbers. A factor names them together, so they lie
/// side by side in its values and its Jacobian, as they do in a covariance.
/// </summary>
public sealed class VectorFamily
{
    private readonly KeyFamily[] parts;

    public VectorFamily(string name, int length)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(length);
        Length = length;
        parts = [.. Enumerable.Range(0, length).Chunk(Manifold.MaxDimension).Select(places => KeyFamily.Of(
            places.Length == length ? name : $"{name}[{places[0]}..{places[^1] + 1}]",
            Manifold.Vector(places.Length)))];
    }

    public int Length { get; }

    /// <summary>The parts of the vector with this index, in order.</summary>
    public Key[] Keys(int index) => Array.ConvertAll(parts, part => part[index]);

    /// <exception cref="ArgumentException">There are not <see cref="Length"/> numbers.</exception>
    public Variable[] Variables(int index, params ReadOnlySpan<double> numbers) => numbers.Length == Length
        ? [.. Keys(index)
            .Zip(numbers.ToArray().Chunk(Manifold.MaxDimension), (key, part) => new Variable(key, Value.Vector(part)))]
        : throw new ArgumentException($"the vector has {Length} numbers, not {numbers.Length}");

    /// <summary>The vector whose parts begin these values.</summary>
    public double[] Join(ReadOnlySpan<Value> values) =>
        [.. values[..parts.Length].ToArray().SelectMany(part => part.ToArray())];
}
