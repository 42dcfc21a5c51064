using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Reduction;
using Rub.Math.Kernels;

namespace Rub.Perception.Persistence;

internal static class MarginalCodec
{
    public static StoredMarginal Encode(this MarginalFactor marginal)
    {
        var rows = marginal.Rows;
        var stored = new StoredMarginal
        {
            Frame = marginal.Frame,
            Relative = rows.IsRelative,
            Heading = (int)rows.YawDependence,
        };
        stored.Origins.Add(marginal.Origins.SelectMany(origin => origin.ToArray()));
        for (var start = 0; start < rows.Entries.Length; start += rows.Stride)
            stored.Rows.Add(rows.Entries[start..(start + rows.Columns + 1)]);
        return stored;
    }

    public static MarginalFactor Decode(this StoredMarginal stored, Key[] keys)
    {
        var origins = new Value[keys.Length];
        var numbers = stored.Origins.ToArray();
        var first = 0;
        foreach (var (at, key) in keys.Index())
        {
            origins[at] = key.Family.Manifold.ValueOf(numbers.AsSpan(first, key.Family.Manifold.Size));
            first += key.Family.Manifold.Size;
        }
        var width = Key.TotalDimension(keys) + 1;
        var stride = DenseKernels.Stride(width - 1);
        var entries = new double[stored.Rows.Count / width * stride];
        for (var at = 0; at < stored.Rows.Count; at++)
            entries[at / width * stride + at % width] = stored.Rows[at];
        return new(
            new(keys, entries, stored.Relative) { YawDependence = (YawDependence)stored.Heading },
            stored.Frame,
            origins);
    }
}
