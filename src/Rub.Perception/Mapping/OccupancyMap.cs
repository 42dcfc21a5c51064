using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception;

/// <summary>An occupancy grid of a map's scans. Its rows run along x, and the first is that of the least y.</summary>
public sealed class OccupancyMap
{
    public const sbyte Unknown = -1, Free = 0, Occupied = 100;

    internal OccupancyMap(OccupancyGrid grid) => Grid = grid;

    /// <summary>The least corner of the first cell, in the map's frame.</summary>
    public Point2 Origin => Grid.Layout.Origin;

    /// <summary>The side of a cell, in metres.</summary>
    public double Resolution => Grid.Layout.Resolution;

    public int Width => Grid.Layout.Width;

    public int Height => Grid.Layout.Height;

    internal OccupancyGrid Grid { get; }

    /// <summary>
    /// As ROS has it: <see cref="Unknown"/>, also outside the grid, <see cref="Free"/> or <see cref="Occupied"/>.
    /// </summary>
    public sbyte this[int column, int row] => Grid[column, row] switch
    {
        Occupancy.Free => Free,
        Occupancy.Occupied => Occupied,
        _ => Unknown,
    };
}
