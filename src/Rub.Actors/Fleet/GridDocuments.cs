using Google.Protobuf;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using Rub.Perception.Robots;

namespace Rub.Actors.Fleet;

/// <summary>What is made of a robot's scans at their solved poses.</summary>
internal static class GridDocuments
{
    /// <exception cref="ProblemException">The robot has no scans.</exception>
    public static byte[] Write(MapQuery query, StoredRobot robot, SolvedMap solved)
    {
        var scans = robot.State.Scans?.Map.Scans(solved.Values) ?? [];
        if (scans.IsEmpty)
            throw new ProblemException(RefusalCode.NoGrid, "the robot has no grid, since it has kept no scan");
        if (query.Format == MapFormat.Cells)
            return CellsOf(OccupancyGrid.Of(scans, Layout())).ToByteArray();
        using var bytes = new MemoryStream();
        if (query.Format == MapFormat.Saved)
            MapFile.Write(bytes, robot.State.BuildMap(solved.Values)!);
        else if (query.Format == MapFormat.Pgm)
            GridWriter.WriteImage(bytes, OccupancyGrid.Of(scans, Layout()));
        else
        {
            using var writer = new StreamWriter(bytes, leaveOpen: true);
            GridWriter.WriteDescription(writer, Layout());
        }
        return bytes.ToArray();

        GridLayout Layout() => GridLayout.Around(scans, maxAcross: query.Across > 0 ? query.Across : int.MaxValue);
    }

    private static GridAnswer CellsOf(OccupancyGrid grid) => new()
    {
        OriginX = grid.Layout.Origin.X,
        OriginY = grid.Layout.Origin.Y,
        Resolution = grid.Layout.Resolution,
        Width = grid.Layout.Width,
        Height = grid.Layout.Height,
        Cells = UnsafeByteOperations.UnsafeWrap(MessageEncoder.CellsOf(grid)),
    };
}
