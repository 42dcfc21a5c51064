using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// A square of the grid, with each cell's distance from the nearest wall. It is immutable, so plans share it.
/// </summary>
internal sealed class DistanceTile
{
    /// <summary>In cells: a row is one bit mask.</summary>
    public const int Side = 64;

    /// <summary>In cells. A tile is so many blocks across too, so it has a bit for each.</summary>
    public const int BlockSide = 8;

    /// <summary>In cells: no clearance is larger.</summary>
    public const int MaxClearance = 31;

    /// <summary>Clearances are in these parts of a cell.</summary>
    public const int Parts = 8;

    private const int Clear = MaxClearance * Parts;
    private const int KernelMiddle = Side + MaxClearance, KernelWidth = 2 * KernelMiddle + 1;

    // No squared distance from here on is less than clear.
    private const ushort FarSquared = MaxClearance * MaxClearance;

    // The squares of the offsets from a wall's cell along its row, wide enough that a tile's row is a slice of it.
    private static readonly ushort[] Kernel =
        [.. Enumerable.Range(-KernelMiddle, KernelWidth).Select(x => (ushort)int.Min(x * x, FarSquared))];

    // The clearance for each squared distance.
    private static readonly byte[] Roots =
        [.. Enumerable.Range(0, FarSquared + 1).Select(squared => (byte)double.Round(Parts * double.Sqrt(squared)))];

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

    /// <param name="around">
    /// The walls of nine tiles by rows, of which this is the middle one: a bit for each cell, by rows too.
    /// </param>
    public DistanceTile(ulong[][] around)
    {
        // Squared distances separate: first along each row that has a wall in reach, and then from row to row.
        const int Rows = Side + 2 * MaxClearance;
        Span<Row> alongRows = stackalloc Row[Rows];
        Span<int> rowsWithWalls = stackalloc int[Rows];
        var count = 0;
        for (var row = -MaxClearance; row < Side + MaxClearance; row++)
            if (MeasureAlong(around, row, out alongRows[count]))
                rowsWithWalls[count++] = row;

        for (int row = 0, first = 0; row < Side; row++)
        {
            while (first < count && rowsWithWalls[first] < row - MaxClearance)
                first++;
            var nearest = Row.Far;
            for (var at = first; at < count && rowsWithWalls[at] <= row + MaxClearance; at++)
                nearest = nearest.Min(alongRows[at], (row - rowsWithWalls[at]) * (row - rowsWithWalls[at]));
            SetRow(row, nearest);
        }
        for (var block = 0; block < clearest.Length; block++)
            clearest[block] = FindClearest(block % BlockSide * BlockSide, block / BlockSide * BlockSide);
        Walled = BlocksOf(around[4]);
    }

    public static DistanceTile Empty { get; } = new([.. Enumerable.Repeat(Array.Empty<ulong>(), 9)]);

    /// <summary>A bit for each block that has a wall.</summary>
    public ulong Walled { get; }

    /// <summary>The cell's clearance, in <see cref="Parts"/>.</summary>
    public int this[int column, int row] => clearances[row * Side + column];

    /// <summary>
    /// The cell of a block that is furthest from the walls. In a door, such cells line up along its middle.
    /// </summary>
    public (byte Column, byte Row) ClearestCell(int block) => clearest[block];

    /// <summary>The number in its tile of the block that holds a cell of the grid.</summary>
    public static int BlockOf(int column, int row) => row % Side / BlockSide * BlockSide + column % Side / BlockSide;

    /// <summary>A bit for each block in which a tile's rows have any cell.</summary>
    public static ulong BlocksOf(ReadOnlySpan<ulong> rows)
    {
        var blocks = 0UL;
        for (var first = 0; first < rows.Length; first += BlockSide)
        {
            var cells = 0UL;
            foreach (var row in rows.Slice(first, BlockSide))
                cells |= row;
            for (var column = 0; cells != 0; column += BlockSide, cells >>= BlockSide)
                blocks |= (byte)cells == 0 ? 0 : 1UL << BlockOf(column, first);
        }
        return blocks;
    }

    /// <summary>A tile's walls as an array: empty if there are none, and the known one if they are the same.</summary>
    public static ulong[] Shared(ReadOnlySpan<ulong> walls, ulong[] known)
    {
        if (!walls.ContainsAnyExcept(0UL))
            return [];
        return walls.SequenceEqual(known) ? known : [.. walls];
    }

    /// <param name="row">From the tile's first, and so perhaps one of the tiles below or above.</param>
    /// <returns>False if no wall in it is in reach.</returns>
    private static bool MeasureAlong(ulong[][] around, int row, out Row squares)
    {
        ReadOnlySpan<ulong> inReach =
            [ulong.MaxValue << (Side - MaxClearance), ulong.MaxValue, (1UL << MaxClearance) - 1];
        squares = Row.Far;
        var hasWall = false;
        for (var across = 0; across < 3; across++)
        {
            var walls = around[(row + Side) / Side * 3 + across];
            var cells = walls.Length == 0 ? 0 : walls[(row + Side) % Side] & inReach[across];
            for (; cells != 0; cells &= cells - 1)
            {
                var column = (across - 1) * Side + BitOperations.TrailingZeroCount(cells);
                squares = squares.Min(MemoryMarshal.Cast<ushort, Row>(Kernel.AsSpan(KernelMiddle - column))[0], 0);
                hasWall = true;
            }
        }
        return hasWall;
    }

    private void SetRow(int row, Row nearest)
    {
        var squares = MemoryMarshal.Cast<Row, ushort>(new ReadOnlySpan<Row>(in nearest));
        var own = clearances.AsSpan(row * Side, Side);
        for (var column = 0; column < own.Length; column++)
            own[column] = Roots[squares[column]];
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

    /// <summary>A squared distance for each cell of a row.</summary>
    private readonly record struct Row(
        Vector256<ushort> A, Vector256<ushort> B, Vector256<ushort> C, Vector256<ushort> D)
    {
        public static Row Far => new(All(FarSquared), All(FarSquared), All(FarSquared), All(FarSquared));

        /// <summary>In each cell, the less of its own and of another's plus some more.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Row Min(in Row other, int more) => new(
            Vector256.Min(A, other.A + All(more)),
            Vector256.Min(B, other.B + All(more)),
            Vector256.Min(C, other.C + All(more)),
            Vector256.Min(D, other.D + All(more)));

        private static Vector256<ushort> All(int number) => Vector256.Create((ushort)number);
    }
}
