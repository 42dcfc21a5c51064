// A whole robot with no actor system: it maps a log of scans, saves its work, and then finds itself in that map.
using Rub.Perception;

if (args is not [var path, var folder])
{
    Console.Error.WriteLine("Give a log of laser scans, and a folder for the results.");
    return 2;
}

var log = RecordedLog.Read(path);
var mapper = log.Replay().Robot;
if (mapper.BuildMap() is not { } map)
{
    Console.Error.WriteLine("The log has no laser scans.");
    return 2;
}

Directory.CreateDirectory(folder);
var grid = map.DrawGrid();
MapFile.Save(map, Path.Join(folder, "map.rub"));
MapFile.SaveGrid(grid, folder);
RobotFile.Save(mapper, Path.Join(folder, "robot.rub"));
var loaded = RobotFile.Load(Path.Join(folder, "robot.rub"));
Console.WriteLine($"The grid has {grid.Width} by {grid.Height} cells. The saved robot is at step {loaded.Slam.Step}.");

// This robot is not told where it starts.
int? foundAt = null;
log.Replay(log.Spec with { Map = MapFile.Load(Path.Join(folder, "map.rub")) }, output =>
{
    if (output.IsLost == false)
        foundAt ??= output.Step;
});
Console.WriteLine(foundAt is null ? "Lost throughout." : $"Found in the map at step {foundAt}.");
return 0;
