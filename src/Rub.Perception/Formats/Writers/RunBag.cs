using Rub.Math.Geometry;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Mapping;

namespace Rub.Perception.Formats.Writers;

/// <summary>A run's results as a ROS 2 bag.</summary>
internal static class RunBag
{
    public const string FileName = "run.mcap";

    private const string MapFrame = "map";

    /// <param name="baseFrame">Null if the log did not name one.</param>
    public static void Write(Stream file, SlamMap map, OccupancyGrid? grid, string? baseFrame)
    {
        // Where ROS cannot hold the log's times, a step is a second.
        var isTimed = map.Poses.All(pose => pose.Time is >= 0 and < int.MaxValue);
        (Stamp Stamp, Value Pose)[] path =
        [
            .. map.Poses.Select(
                (pose, step) => (Stamp: Stamp.Of(isTimed ? pose.Time!.Value : step), Pose: map.PoseAt(step)))
                .OrderBy(one => one.Stamp.Nanoseconds),
        ];
        using var bag = new McapWriter(file);
        // These come first, so that a viewer shows them while the robot moves.
        var start = path[0].Stamp;
        bag.Write("/rub/path", RosType.Path, start, MessageEncoder.Path(start, MapFrame, path), isLatched: true);
        if (grid is not null)
        {
            var message = MessageEncoder.Grid(start, MapFrame, grid.Layout, MessageEncoder.CellsOf(grid));
            bag.Write("/map", RosType.Grid, start, message, isLatched: true);
        }
        var child = baseFrame is null or "" or MapFrame ? RosNames.Bases[^1] : baseFrame;
        foreach (var (stamp, pose) in path)
        {
            bag.Write("/tf", RosType.Transforms, stamp, MessageEncoder.Transform(stamp, MapFrame, child, pose));
            bag.Write("/pose", RosType.Pose, stamp, MessageEncoder.Pose(stamp, MapFrame, pose));
        }
        bag.Finish();
    }
}
