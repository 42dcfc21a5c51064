using Rub.Perception.Formats.Text;
using Rub.Perception.Persistence;

namespace Rub.Perception;

/// <summary>
/// A whole robot as a file: its spec, its belief and all that its front ends remember. Every later release opens it.
/// </summary>
public static class RobotFile
{
    private static readonly PackedFile Format = new(
        "robot", SavedRobot.Descriptor, Limits.RobotBytes, Limits.RobotMemory, "give a file that RobotFile.Save wrote");

    /// <exception cref="ArgumentException">
    /// The robot has a factor, a model or a manifold of your own kind, or is too large to be loaded again.
    /// </exception>
    /// <exception cref="IOException">The file cannot be written. One that was there is left as it was.</exception>
    public static void Save(Robot robot, string path)
    {
        ArgumentNullException.ThrowIfNull(robot);
        var saved = Encode(robot);
        try
        {
            PackedFile.Replace(path, file =>
            {
                Format.Write(file, saved);
                Format.CheckSize(file, path);
            });
        }
        catch (InputException tooLarge)
        {
            throw new ArgumentException("the robot is too large to be loaded again; have it retain less", tooLarge);
        }
    }

    /// <summary>Factorises the belief anew, which takes a time that grows with the map.</summary>
    /// <exception cref="InvalidDataException">It is missing or damaged, is no robot, or is too large.</exception>
    public static Robot Load(string path) => InputException.ForCaller(() =>
    {
        using var file = TextFile.OpenFile(path);
        return Format.Read(file, path, content => Decode(SavedRobot.Parser.ParseFrom(content), path));
    });

    private static SavedRobot Encode(Robot robot)
    {
        var options = robot.Spec.Options;
        var times = robot.Perception.Times;
        var saved = new SavedRobot
        {
            FirstTimedStep = times.First,
            Times = { times.Seconds },
            SearchRadius = options.SearchRadius,
        };
        if (options.HistorySteps is { } steps)
            saved.HistorySteps = steps;
        RobotCodec.Write(robot, saved);
        return saved;
    }

    private static Robot Decode(SavedRobot saved, string path)
    {
        if (saved.Settings is null || saved.Graph is null || saved.FrontEnd is null)
            throw new InvalidDataException("a part of it is missing");
        var spec = saved.Settings.Decode();
        if (spec.Map is { } map)
            MapFile.CheckExtent(map, path);
        spec = spec with
        {
            Options = spec.Options with
            {
                SearchRadius = saved.SearchRadius,
                HistorySteps = saved.HasHistorySteps ? saved.HistorySteps : null,
            },
        };
        return saved.Graph.Variables.Count == 0
            ? new(spec)
            : RobotCodec.Restore(spec, saved, new(saved.FirstTimedStep, [.. saved.Times]));
    }
}
