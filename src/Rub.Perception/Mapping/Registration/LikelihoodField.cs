using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Rub.Perception.Mapping.Registration;

/// <summary>
/// How near each cell is to a surfel, in four bits. A row of a tile is then one vector of bytes, and seventeen points
/// add up before any byte can overflow.
/// </summary>
internal sealed class LikelihoodField
{
    /// <summary>The side of the square of translations that is scored at once, in cells.</summary>
    public const int Tile = 16;

    /// <summary>The score of a point that lies on a surfel.</summary>
    public const int MaxScore = 15;

    private const int PointsInAByte = byte.MaxValue / MaxScore, RowsAtOnce = 4, BlurRadius = 2;

    // A Gaussian of about one cell. Each row is padded to a vector.
    private static readonly Vector128<byte>[] Blur =
    [
        Vector128.CreateScalar(0x00_02_03_02_00UL).AsByte(),
        Vector128.CreateScalar(0x02_07_0A_07_02UL).AsByte(),
        Vector128.CreateScalar(0x03_0A_0F_0A_03UL).AsByte(),
        Vector128.CreateScalar(0x02_07_0A_07_02UL).AsByte(),
        Vector128.CreateScalar(0x00_02_03_02_00UL).AsByte(),
    ];

    private readonly byte[] cells;

    public LikelihoodField(Surfel[] surfels, float side)
    {
        Raster = Raster.Around(surfels, side, Tile + BlurRadius);
        cells = new byte[Raster.Count];
        foreach (var surfel in surfels)
        {
            var at = Raster.CellOf(surfel.Point) - BlurRadius * (Raster.Width + 1);
            foreach (var row in Blur)
            {
                Vector128.Max(row, Vector128.Create(cells, at)).CopyTo(cells, at);
                at += Raster.Width;
            }
        }
    }

    public Raster Raster { get; }

    /// <summary>One cell's score: the plain twin of <see cref="Score"/>.</summary>
    public int this[int column, int row] =>
        (uint)column < Raster.Width && (uint)row < Raster.Height ? cells[row * Raster.Width + column] : 0;

    /// <summary>The points' total score at each translation of a tile, by rows.</summary>
    /// <param name="points">Each one's cell before it is translated.</param>
    /// <param name="corner">The tile's first translation.</param>
    public void Score(ReadOnlySpan<(int Column, int Row)> points, (int Column, int Row) corner, Span<ushort> totals)
    {
        Span<int> starts = stackalloc int[points.Length];
        var count = 0;
        foreach (var point in points)
        {
            // The margin is empty, so a tile that is not wholly inside scores nothing.
            var column = point.Column + corner.Column;
            var row = point.Row + corner.Row;
            if ((uint)column <= Raster.Width - Tile && (uint)row <= Raster.Height - Tile)
                starts[count++] = row * Raster.Width + column;
        }
        var sums = MemoryMarshal.Cast<ushort, Vector128<ushort>>(totals[..(Tile * Tile)]);
        sums.Clear();
        for (var first = 0; first < count; first += PointsInAByte)
            for (var row = 0; row < Tile; row += RowsAtOnce)
                AddRows(starts[first..int.Min(count, first + PointsInAByte)], row, sums[(2 * row)..]);
    }

    private static void Add(Vector128<byte> row, Span<Vector128<ushort>> sums)
    {
        sums[0] += Vector128.WidenLower(row);
        sums[1] += Vector128.WidenUpper(row);
    }

    private void AddRows(ReadOnlySpan<int> starts, int row, Span<Vector128<ushort>> sums)
    {
        ref var top = ref cells[row * Raster.Width];
        var width = (nuint)Raster.Width;
        Vector128<byte> first = default, second = default, third = default, fourth = default;
        foreach (var start in starts)
        {
            first += Vector128.LoadUnsafe(ref top, (nuint)start);
            second += Vector128.LoadUnsafe(ref top, (nuint)start + width);
            third += Vector128.LoadUnsafe(ref top, (nuint)start + 2 * width);
            fourth += Vector128.LoadUnsafe(ref top, (nuint)start + 3 * width);
        }
        Add(first, sums);
        Add(second, sums[2..]);
        Add(third, sums[4..]);
        Add(fourth, sums[6..]);
    }
}
