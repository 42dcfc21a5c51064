using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Reduction;

/// <summary>
/// Whitened rows [A b] over some variables, laid out as a <see cref="LinearFactor"/>'s are. Never changed once built.
/// </summary>
/// <param name="IsRelative">They say nothing of where their variables are as one rigid body.</param>
internal sealed unsafe record DenseRows(Key[] Keys, double[] Entries, bool IsRelative)
{
    // Of a row's squared length against that of all the rows it was made from.
    private const double Rounding = 1e-28;

    public int Columns { get; } = Key.TotalDimension(Keys);

    public YawDependence YawDependence { get; init; }

    public int Stride => DenseKernels.Stride(Columns);

    public int Count => Entries.Length / Stride;

    public static DenseRows Of(LinearFactor factor)
    {
        var yawDependence = factor.Source.YawDependence;
        var measurement = InterpolatedFactor.Unwrapped(factor.Source);
        var isRelative = measurement is RelativePoseFactor or LandmarkFactor or MarginalFactor { IsRelative: true };
        return new(factor.Keys, factor.Rows, isRelative && yawDependence != YawDependence.Invariant)
        {
            YawDependence = yawDependence,
        };
    }

    /// <summary>
    /// Factorises all the rows together, which loses nothing. The rest keep the order in which the parts last name
    /// them.
    /// </summary>
    /// <returns>The leaving variables given the rest, and the marginal on the rest.</returns>
    public static (DenseRows Conditional, DenseRows Marginal) Eliminate(
        IReadOnlyList<DenseRows> parts, ReadOnlySpan<Key> leaving)
    {
        var gone = leaving.ToArray();
        Key[] rest = [.. parts.SelectMany(part => part.Keys).Reverse().Distinct().Reverse().Except(gone)];
        Key[] keys = [.. gone, .. rest];
        var whole = new DenseRows(
            keys, Triangularize(parts, keys, out var squaredLength), parts.All(part => part.IsRelative))
        {
            YawDependence = parts.Max(part => (YawDependence?)part.YawDependence) ?? YawDependence.None,
        };
        var pivots = Key.TotalDimension(gone);
        var conditional = whole with { Entries = whole.Entries[..(pivots * whole.Stride)] };
        return (conditional, whole.Corner(rest, Rounding * squaredLength));
    }

    /// <summary>The same information in no more rows than columns.</summary>
    public static DenseRows Fuse(params IReadOnlyList<DenseRows> parts) => Eliminate(parts, []).Marginal;

    /// <summary>With this share of the information.</summary>
    public DenseRows Scaled(double share)
    {
        var scale = double.Sqrt(share);
        return this with { Entries = Array.ConvertAll(Entries, entry => scale * entry) };
    }

    /// <summary>
    /// For rows that have been factorised: how many of the first variables can be marginalised, while some later ones
    /// lose no more than this share of the information that they have when all others are known.
    /// </summary>
    public int LeadingKeysWithin(double share, Key[] of)
    {
        int[] columns = [.. of.SelectMany(key => Enumerable.Range(ColumnOf(key), key.Dimension))];
        if (columns.Length == 0 || Count < columns.Length)
            return 0;
        var basis = OrthonormalBasisOf(columns);
        var row = 0;
        var lost = ShareOf(0);
        while (lost <= share && row < Count - 1)
            lost += ShareOf(++row);
        // That row is the first that must stay, and so must the variable at which it begins.
        var first = Entries.AsSpan(row * Stride, Columns).IndexOfAnyExcept(0.0);
        return Array.IndexOf(Keys, Clique.KeyOfColumn(Keys, first));

        double ShareOf(int one) => basis.Sum(vector => vector[one] * vector[one]);
    }

    public int ColumnOf(Key key) => Key.TotalDimension(Keys.AsSpan(0, Array.IndexOf(Keys, key)));

    private static double[] Triangularize(IReadOnlyList<DenseRows> parts, Key[] keys, out double squaredLength)
    {
        var layout = PerThread<ColumnLayout>.Instance;
        layout.Reset(keys);
        int size = layout.Size, stride = DenseKernels.Stride(size), count = parts.Sum(part => part.Count);
        double[] stacked = new double[count * stride], triangle = new double[size * stride];
        var active = new int[size];
        Array.Fill(active, count);
        fixed (double* rows = stacked, result = triangle, reflectors = new double[count])
        fixed (int* map = new int[size + 1], begun = active)
        {
            var target = rows;
            foreach (var part in parts)
            {
                layout.Map(part.Keys, map);
                for (var start = 0; start < part.Entries.Length; start += part.Stride, target += stride)
                    for (var column = 0; column <= part.Columns; column++)
                        target[map[column]] = part.Entries[start + column];
            }
            squaredLength = DenseKernels.Best.Dot(rows, rows, stacked.Length);
            if (count > 0)
                DenseKernels.Best.AbsorbRows(result, rows, stride, 0, size, begun, reflectors, keep: false);
        }
        for (var row = 1; row < size; row++)
            triangle.AsSpan(row * stride, row).Clear();
        return triangle;
    }

    /// <summary>By Gram and Schmidt, passing over a column that those before it span.</summary>
    private List<double[]> OrthonormalBasisOf(int[] columns)
    {
        List<double[]> basis = [];
        foreach (var column in columns)
        {
            var vector = new double[Count];
            for (var row = 0; row < vector.Length; row++)
                vector[row] = Entries[row * Stride + column];
            fixed (double* own = vector)
            {
                var whole = DenseKernels.Best.Dot(own, own, Count);
                foreach (var earlier in basis)
                    fixed (double* unit = earlier)
                        DenseKernels.Best.AddScaled(own, unit, -DenseKernels.Best.Dot(own, unit, Count), Count);
                var left = DenseKernels.Best.Dot(own, own, Count);
                if (left > Rounding * whole)
                    basis.Add(Array.ConvertAll(vector, entry => entry / double.Sqrt(left)));
            }
        }
        return basis;
    }

    /// <summary>Of a triangle: the rows of its last variables, but for those that are only rounding.</summary>
    private DenseRows Corner(Key[] last, double negligible)
    {
        int size = Key.TotalDimension(last), stride = DenseKernels.Stride(size), first = Columns - size, count = 0;
        var corner = new double[size * stride];
        fixed (double* entries = Entries)
            for (var row = first; row < Columns; row++)
            {
                var source = entries + row * Stride + first;
                if (DenseKernels.Best.Dot(source, source, size) > negligible)
                    new Span<double>(source, size + 1).CopyTo(corner.AsSpan(stride * count++));
            }
        return new(last, count == size ? corner : corner[..(count * stride)], IsRelative)
        {
            YawDependence = YawDependence,
        };
    }
}
