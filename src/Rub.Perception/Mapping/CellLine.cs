using System.Numerics;
using System.Runtime.CompilerServices;

namespace Rub.Perception.Mapping;

/// <summary>
/// The numbers of a grid's cells along a line, up to the grid's edge. It walks in fixed point, since this is where
/// drawing spends its time.
/// </summary>
internal struct CellLine
{
    private const int Bits = 24;

    private readonly long stepX, stepY;
    private readonly int width, height;
    private long x, y;
    private int steps;

    /// <param name="from">In cells from the grid's corner, as <paramref name="to"/> is.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CellLine(Vector2 from, Vector2 to, int width, int height)
    {
        this.width = width;
        this.height = height;
        steps = (int)float.Max(float.Abs(to.X - from.X), float.Abs(to.Y - from.Y)) + 1;
        var start = from * (1 << Bits);
        var step = (to - from) * (1 << Bits) / steps;
        x = (long)start.X;
        y = (long)start.Y;
        stepX = (long)step.X;
        stepY = (long)step.Y;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryNext(out int cell)
    {
        cell = (int)(y >> Bits) * width + (int)(x >> Bits);
        if (steps < 0 || (ulong)(x >> Bits) >= (ulong)width || (ulong)(y >> Bits) >= (ulong)height)
            return false;
        steps--;
        x += stepX;
        y += stepY;
        return true;
    }
}
