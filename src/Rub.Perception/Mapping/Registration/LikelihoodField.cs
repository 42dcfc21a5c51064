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

    // A block is 2 to this power cells across.
    private const int BlockBits = 2;

    private readonly byte[] cells;

    // For each block: 1 if a tile that starts in it may score. Only wide searches need it.
    private readonly Lazy<byte[]> reaches;

    public LikelihoodField(Surfel[] surfels, float side)
    {
        Raster = Raster.Around(surfels, side, Tile + BlurRadius);
        cells = new byte[Raster.Count];
        reaches = new(() => ReachesOf(surfels));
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

    private int BlocksAcross => (Raster.Width >> BlockBits) + 1;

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
        Sum(starts[..count], totals);
    }

    /// <summary>As <see cref="Score"/>, but it passes over the points that are far from any surfel.</summary>
    /// <returns>False, without the totals, if none of them can be above the floor.</returns>
    public bool TryScore(
        ReadOnlySpan<(int Column, int Row)> points, (int Column, int Row) corner, int floor, Span<ushort> totals)
    {
        Span<int> starts = stackalloc int[points.Length];
        var reach = reaches.Value;
        int width = Raster.Width, across = BlocksAcross, count = 0;
        uint lastColumn = (uint)(width - Tile), lastRow = (uint)(Raster.Height - Tile);
        foreach (var point in points)
        {
            var column = point.Column + corner.Column;
            var row = point.Row + corner.Row;
            if ((uint)column > lastColumn || (uint)row > lastRow)
                continue;
            // No branch, since it could not be predicted.
            starts[count] = row * width + column;
            count += reach[(row >> BlockBits) * across + (column >> BlockBits)];
        }
        if (count * MaxScore <= floor)
            return false;
        Sum(starts[..count], totals);
        return true;
    }

    private static void Add(Vector128<byte> row, Span<Vector128<ushort>> sums)
    {
        sums[0] += Vector128.WidenLower(row);
        sums[1] += Vector128.WidenUpper(row);
    }

    private byte[] ReachesOf(Surfel[] surfels)
    {
        var reach = new byte[BlocksAcross * ((Raster.Height >> BlockBits) + 1)];
        foreach (var surfel in surfels)
        {
            var (row, column) = int.DivRem(Raster.CellOf(surfel.Point), Raster.Width);
            var (left, right) = BlocksThatReach(column);
            var (bottom, top) = BlocksThatReach(row);
            for (var block = bottom; block <= top; block++)
                reach.AsSpan(block * BlocksAcross + left, right - left + 1).Fill(1);
        }
        return reach;

        static (int First, int Last) BlocksThatReach(int cell) =>
            (int.Max(0, cell - BlurRadius - Tile + 1) >> BlockBits, (cell + BlurRadius) >> BlockBits);
    }

    private void Sum(ReadOnlySpan<int> starts, Span<ushort> totals)
    {
        var sums = MemoryMarshal.Cast<ushort, Vector128<ushort>>(totals[..(Tile * Tile)]);
        sums.Clear();
        for (var first = 0; first < starts.Length; first += PointsInAByte)
            for (var row = 0; row < Tile; row += RowsAtOnce)
                AddRows(starts[first..int.Min(starts.Length, first + PointsInAByte)], row, sums[(2 * row)..]);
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
