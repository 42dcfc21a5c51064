using System.Numerics;
using System.Runtime.Intrinsics;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// A square of the grid, with each cell's distance from the nearest wall. It is immutable, so plans share it.
/// </summary>
internal sealed class DistanceTile
{
    /// <summary>In cells: a row is one bit mask, or one vector of bytes.</summary>
    public const int Side = 64;

    /// <summary>In cells. A tile is so many blocks across too, so it has a bit for each.</summary>
    public const int BlockSide = 8;

    /// <summary>In cells: no clearance is larger.</summary>
    public const int MaxClearance = 31;

    /// <summary>Clearances are in these parts of a cell.</summary>
    public const int Parts = 8;

    private const int Clear = MaxClearance * Parts;
    private const int KernelMiddle = Side + MaxClearance, KernelWidth = 2 * KernelMiddle + 1;

    // For each row of offsets from a wall's cell: the distances, wide enough that a tile's row is a slice of it.
    private static readonly byte[] Kernel =
    [
        .. from y in Enumerable.Range(0, MaxClearance + 1)
           from x in Enumerable.Range(-KernelMiddle, KernelWidth)
           select (byte)double.Min(Clear, double.Round(Parts * double.Hypot(x, y))),
    ];

    // A block's cells, the nearest to its middle first.
    private static readonly (int X, int Y)[] Outwards =
    [
        .. from y in Enumerable.Range(0, BlockSide)
           from x in Enumerable.Range(0, BlockSide)
           orderby double.Hypot(x - 3.6, y - 3.6)
           select (x, y),
    ];

    private readonly byte[] clearances = new byte[Side * Side];
    private readonly (byte X, byte Y)[] clearest = new (byte, byte)[BlockSide * BlockSide];

    /// <param name="wallsOf">
    /// The rows of the tile at an offset of −1, 0 or 1 along each axis, a bit for each wall's cell.
    /// </param>
    public DistanceTile(Func<int, int, ulong[]> wallsOf)
    {
        Array.Fill(clearances, (byte)Clear);
        for (var near = 0; near < 9; near++)
        {
            int across = near % 3 - 1, up = near / 3 - 1;
            var rows = wallsOf(across, up);
            for (var row = 0; row < rows.Length; row++)
                for (var left = rows[row] & ~Inside(rows, row); left != 0; left &= left - 1)
                    AddWall(across * Side + BitOperations.TrailingZeroCount(left), up * Side + row);
        }
        var own = wallsOf(0, 0);
        for (var row = 0; row < own.Length; row++)
            for (var left = Inside(own, row); left != 0; left &= left - 1)
                clearances[row * Side + BitOperations.TrailingZeroCount(left)] = 0;
        for (var block = 0; block < clearest.Length; block++)
            clearest[block] = FindClearest(block % BlockSide * BlockSide, block / BlockSide * BlockSide);
    }

    public static DistanceTile Empty { get; } = new((_, _) => []);

    /// <summary>The cell's clearance, in <see cref="Parts"/>.</summary>
    public int this[int column, int row] => clearances[row * Side + column];

    /// <summary>
    /// The cell of a block that is furthest from the walls. In a door, such cells line up along its middle.
    /// </summary>
    public (byte Column, byte Row) ClearestCell(int block) => clearest[block];

    /// <summary>A row's cells that have walls on all sides, as in a zone. They are the nearest to no other.</summary>
    private static ulong Inside(ulong[] rows, int row) =>
        row is 0 or Side - 1 ? 0 : rows[row] & rows[row] << 1 & rows[row] >> 1 & rows[row - 1] & rows[row + 1];

    private void AddWall(int x, int y)
    {
        if (x is < -MaxClearance or >= Side + MaxClearance)
            return;
        for (var row = int.Max(0, y - MaxClearance); row <= int.Min(Side - 1, y + MaxClearance); row++)
        {
            var own = clearances.AsSpan(row * Side, Side);
            var distances = Kernel.AsSpan(int.Abs(row - y) * KernelWidth + KernelMiddle - x, Side);
            Vector512.Min(Vector512.Create<byte>(own), Vector512.Create<byte>(distances)).CopyTo(own);
        }
    }

    private (byte, byte) FindClearest(int left, int bottom)
    {
        var best = Outwards[0];
        var bestClearance = -1;
        foreach (var cell in Outwards)
        {
            var clearance = this[left + cell.X, bottom + cell.Y];
            if (clearance > bestClearance)
            {
                best = cell;
                bestClearance = clearance;
            }
            if (bestClearance == Clear)
                break;
        }
        return ((byte)(left + best.X), (byte)(bottom + best.Y));
    }
}
