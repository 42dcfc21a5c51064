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
        parts = [.. Enumerable.Range(0, length).Chunk(Manifold.MaxDimension).Select(FamilyOf)];

        KeyFamily FamilyOf(int[] indices)
        {
            var partName = indices.Length == length ? name : $"{name}[{indices[0]}..{indices[^1] + 1}]";
            return KeyFamily.Of(partName, Manifold.Vector(indices.Length));
        }
    }

    public int Length { get; }

    /// <summary>The parts of the vector with this index, in order.</summary>
    public Key[] Keys(int index) => Array.ConvertAll(parts, part => part[index]);

    /// <exception cref="ArgumentException">There are not <see cref="Length"/> numbers.</exception>
    public Variable[] Variables(int index, params ReadOnlySpan<double> numbers)
    {
        if (numbers.Length != Length)
            throw new ArgumentException($"the vector has {Length} numbers, not {numbers.Length}");
        var chunks = numbers.ToArray().Chunk(Manifold.MaxDimension);
        return [.. Keys(index).Zip(chunks, (key, chunk) => new Variable(key, Value.Vector(chunk)))];
    }

    /// <summary>The vector whose parts begin these values.</summary>
    public double[] Join(ReadOnlySpan<Value> values) =>
        [.. values[..parts.Length].ToArray().SelectMany(part => part.ToArray())];
}
