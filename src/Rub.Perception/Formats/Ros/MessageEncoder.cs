using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Formats.Ros;

/// <summary>Writes the messages that Rub gives out, to a bag or to a topic.</summary>
internal static class MessageEncoder
{
    /// <summary>A <see cref="RosType.Transforms"/>.</summary>
    public static byte[] Transform(Stamp stamp, string parent, string child, Value pose) =>
        new FieldWriter().Int32(1).Header(stamp, parent).Text(child).Pose(pose).ToArray();

    public static byte[] Pose(Stamp stamp, string frame, Value pose) =>
        new FieldWriter().Header(stamp, frame).Pose(pose).ToArray();

    /// <param name="covariance">In the pose's own frame. ROS states it about the axes of the map.</param>
    public static byte[] PoseWithCovariance(Stamp stamp, string frame, Pose2 pose, in Matrix3 covariance)
    {
        var rotation = Rotation3.AboutVertical(pose.Heading).Matrix;
        var (x, y, yaw) = rotation * covariance * rotation.Transposed;
        var whole = new double[36];
        foreach (var (first, row) in (ReadOnlySpan<(int, Point3)>)[(0, x), (6, y), (30, yaw)])
            (whole[first], whole[first + 1], whole[first + 5]) = row;
        return new FieldWriter().Header(stamp, frame).Pose(pose).Float64(whole).ToArray();
    }

    public static byte[] Path(Stamp stamp, string frame, IReadOnlyCollection<(Stamp Stamp, Value Pose)> poses)
    {
        var fields = new FieldWriter().Header(stamp, frame).Int32(poses.Count);
        foreach (var one in poses)
            fields.Header(one.Stamp, frame).Pose(one.Pose);
        return fields.ToArray();
    }

    public static byte[] GridLayout(Stamp stamp, GridLayout layout) =>
        new FieldWriter().Layout(stamp, layout).ToArray();

    /// <param name="cells">From <see cref="CellsOf"/>.</param>
    public static byte[] Grid(Stamp stamp, string frame, GridLayout layout, ReadOnlySpan<byte> cells) =>
        new FieldWriter().Header(stamp, frame).Layout(stamp, layout).Int32(cells.Length).Bytes(cells).ToArray();

    /// <summary>By rows from the least y: 0 for free, 100 for occupied, and −1 for unknown.</summary>
    public static byte[] CellsOf(OccupancyGrid grid)
    {
        var width = grid.Layout.Width;
        var height = grid.Layout.Height;
        var cells = new byte[width * height];
        for (var row = 0; row < height; row++)
            for (var column = 0; column < width; column++)
                cells[row * width + column] = grid[column, row] switch
                {
                    Occupancy.Free => 0,
                    Occupancy.Occupied => 100,
                    _ => 0xFF,
                };
        return cells;
    }

    private static FieldWriter Layout(this FieldWriter fields, Stamp stamp, GridLayout layout) => fields
        .Stamp(stamp)
        .Float32((float)layout.Resolution)
        .Int32(layout.Width)
        .Int32(layout.Height)
        .Pose(new Pose2(layout.Origin.X, layout.Origin.Y, 0));
}
