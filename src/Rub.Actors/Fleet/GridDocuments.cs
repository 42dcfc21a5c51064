using Google.Protobuf;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>What is made of a robot's scans at their solved poses.</summary>
internal static class GridDocuments
{
    // In bytes: more than the lines before an image's cells.
    private const int MaxImageHeader = 256;

    /// <param name="requireRoom">Is told the size of a grid before it is drawn, and may refuse it.</param>
    /// <exception cref="ProblemException">The robot has no scans.</exception>
    public static byte[] Write(MapQuery query, StoredRobot robot, SolvedMap solved, Action<long> requireRoom)
    {
        var map = robot.State.BuildMap(solved.Values)
            ?? throw new ProblemException(RefusalCode.NoGrid, "the robot has no grid, since it has kept no scan");
        if (query.Format == MapFormat.Saved)
            return Bytes(stream => MapFile.Write(stream, map));
        var layout = map.LayoutOfGrid(query.Across > 0 ? query.Across : int.MaxValue);
        if (query.Format == MapFormat.Yaml)
            return Bytes(stream => WriteDescription(stream, layout));
        var cells = layout.Width * layout.Height;
        requireRoom(cells);
        var grid = map.DrawGrid(layout).Grid;
        return query.Format == MapFormat.Cells
            ? CellsOf(grid).ToByteArray()
            : Bytes(stream => GridWriter.WriteImage(stream, grid), capacity: MaxImageHeader + cells);
    }

    private static byte[] Bytes(Action<Stream> write, int capacity = 0)
    {
        using var bytes = new MemoryStream(capacity);
        write(bytes);
        return bytes.ToArray();
    }

    private static void WriteDescription(Stream stream, GridLayout layout)
    {
        using var writer = new StreamWriter(stream, leaveOpen: true);
        GridWriter.WriteDescription(writer, layout);
    }

    public static GridAnswer CellsOf(OccupancyGrid grid) => new()
    {
        OriginX = grid.Layout.Origin.X,
        OriginY = grid.Layout.Origin.Y,
        Resolution = grid.Layout.Resolution,
        Width = grid.Layout.Width,
        Height = grid.Layout.Height,
        Cells = UnsafeByteOperations.UnsafeWrap(MessageEncoder.CellsOf(grid)),
    };
}
