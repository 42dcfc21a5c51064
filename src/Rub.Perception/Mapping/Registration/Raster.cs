using System.Numerics;

namespace Rub.Perception.Mapping.Registration;

/// <summary>Square cells that cover some surfels, row by row.</summary>
/// <param name="Corner">Of the first cell.</param>
/// <param name="Side">Of a cell, in metres.</param>
internal readonly record struct Raster(Vector2 Corner, float Side, int Width, int Height)
{
    public int Count => Width * Height;

    /// <param name="margin">In cells, on every side.</param>
    public static Raster Around(ReadOnlySpan<Surfel> surfels, float side, int margin)
    {
        var low = surfels.IsEmpty ? Vector2.Zero : surfels[0].Point;
        var high = low;
        foreach (var surfel in surfels)
        {
            low = Vector2.MinNative(low, surfel.Point);
            high = Vector2.MaxNative(high, surfel.Point);
        }
        var size = (high - low) / side;
        var corner = low - new Vector2((margin + 0.5f) * side);
        return new(corner, side, (int)size.X + 2 * margin + 2, (int)size.Y + 2 * margin + 2);
    }

    /// <summary>A point in units of cells, from the corner.</summary>
    public Vector2 Locate(Vector2 point) => (point - Corner) * (1 / Side);

    /// <summary>The number of the cell of a point that is covered.</summary>
    public int CellOf(Vector2 point)
    {
        var cell = Locate(point);
        return (int)cell.Y * Width + (int)cell.X;
    }
}
