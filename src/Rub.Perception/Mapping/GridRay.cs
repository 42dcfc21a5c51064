using System.Runtime.CompilerServices;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>
/// Walks the cells that a ray crosses, by Amanatides and Woo's traversal. Each shares a side with the last, so it
/// cannot slip through a slanting wall. Lengths are in cells.
/// </summary>
internal struct GridRay
{
    private readonly int columnStep, rowStep;

    // Along the ray: from one edge to the next, and from its start to the next.
    private readonly double columnGap, rowGap;
    private double toColumn, toRow;

    /// <param name="direction">A unit vector.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public GridRay(Point2 from, Point2 direction)
    {
        Column = (int)double.Floor(from.X);
        Row = (int)double.Floor(from.Y);
        columnStep = double.Sign(direction.X);
        rowStep = double.Sign(direction.Y);
        columnGap = 1 / double.Abs(direction.X);
        rowGap = 1 / double.Abs(direction.Y);
        toColumn = ToEdge(from.X, Column, columnStep) * columnGap;
        toRow = ToEdge(from.Y, Row, rowStep) * rowGap;
    }

    public int Column { get; private set; }

    public int Row { get; private set; }

    /// <summary>From its start to where it entered the cell.</summary>
    public double Range { get; private set; }

    /// <summary>The step that led into the cell.</summary>
    public (int Across, int Up) LastStep { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Advance()
    {
        if (toColumn < toRow)
        {
            Range = toColumn;
            toColumn += columnGap;
            Column += columnStep;
            LastStep = (columnStep, 0);
        }
        else
        {
            Range = toRow;
            toRow += rowGap;
            Row += rowStep;
            LastStep = (0, rowStep);
        }
    }

    // A ray along the other axis has an infinite gap, which zero would turn into NaN.
    private static double ToEdge(double coordinate, int cell, int step) => step switch
    {
        0 => 1,
        > 0 => cell + 1 - coordinate,
        _ => coordinate - cell,
    };
}
