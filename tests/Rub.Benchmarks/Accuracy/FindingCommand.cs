using System.CommandLine;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Mapping;
using Rub.Perception.Tests.Laser;
using Rub.Tests.Support;

namespace Rub.Benchmarks.Accuracy;

/// <summary>
/// How soon a robot finds itself in the map of a log's first half, from random places of the second.
/// The truth is the trajectory of the whole log.
/// </summary>
internal static class FindingCommand
{
    // In metres.
    private const double Close = 0.3, Soon = 10, Driven = 30;

    // The share of its first metres that a start must have in the map's free space.
    private const double Covered = 0.9;

    public static Command Create()
    {
        Argument<string> log = new("LOG");
        Option<int> starts = new("--starts") { DefaultValueFactory = _ => 20 },
            seed = new("--seed") { DefaultValueFactory = _ => 1 };
        Option<bool> asGrid = new("--grid") { Description = "Use only the map's map.pgm and map.yaml." };
        var command = new Command("finding", "Find a robot in a saved map, with no first pose.")
        {
            log, starts, seed, asGrid,
        };
        command.SetAction(parsed => Run(
            parsed.GetRequiredValue(log),
            parsed.GetValue(starts),
            new(parsed.GetValue(seed)),
            parsed.GetValue(asGrid)));
        return command;
    }

    private static void Run(string path, int starts, Random random, bool asGrid)
    {
        using var folder = new TempFolder();
        var frames = LogReader.Read(path).Play().Select(step => step.Frame).ToList();
        var half = frames.Count / 2;
        Replays.Run(path, "--out", folder["whole"]);
        Replays.Run(path, "--steps", $"{half}", "--out", folder["half"]);
        var map = MapFile.Read(folder[asGrid ? "half/map.yaml" : "half/map.rub"]);
        var grid = map.DrawGrid().Grid;
        var truth = InFrameOf(Positions(folder["half"]), Positions(folder["whole"]));
        var travel = Travel(truth);

        var trials = Enumerable.Range(0, 1000 * starts).Select(_ => random.Next(half, frames.Count))
            .Where(start => travel[^1] - travel[start] >= Soon)
            .Where(start =>
                Stretch(start, Soon).Average(step => grid.At(truth[step]) == Occupancy.Free ? 1 : 0) >= Covered)
            .Take(starts).Select(Trial).ToList();

        MarkdownTable.Header(
            "starts",
            $"within {Close} m after {Soon} m",
            "median drive, m",
            "longest",
            "worst error while not lost, m");
        double[] drives = [.. trials.Select(trial => trial.FoundAfter).Order()];
        MarkdownTable.Row(
            $"{trials.Count}",
            $"{drives.Count(drive => drive <= Soon)}",
            $"{drives[drives.Length / 2]:N1}",
            $"{drives[^1]:N1}",
            $"{trials.Max(trial => trial.Worst):N2}");

        int[] Stretch(int start, double metres) =>
        [
            .. Enumerable.Range(start, frames.Count - start).TakeWhile(step => travel[step] - travel[start] <= metres),
        ];

        (double FoundAfter, double Worst) Trial(int start)
        {
            var steps = Stretch(start, Driven);
            var robot = new LaserTestRobot(map: map).Take(map.FirstFrame with { Scan = frames[start].Scan })
                .Take(steps.Skip(1).Select(step => frames[step]));
            var sure = steps.Zip(robot.Answers).Where(pair => !pair.Second.IsLost)
                .Select(pair => (Drive: travel[pair.First] - travel[start], Error: (pair.Second.Pose.Position
                    - truth[pair.First]).Length))
                .ToList();
            return (
                sure.Where(answer => answer.Error <= Close)
                    .Select(answer => answer.Drive)
                    .FirstOrDefault(double.PositiveInfinity),
                sure.Select(answer => answer.Error).DefaultIfEmpty().Max());
        }
    }

    private static Point3[] Positions(string folder) =>
        [.. TrajectoryFile.Read(Path.Join(folder, "trajectory.tum")).Select(row => row.Pose.Position)];

    private static Point2[] InFrameOf(Point3[] half, Point3[] whole) =>
    [
        .. whole.Select(RigidAlignment.InSpace(whole[..half.Length], half).ToWorld)
            .Select(point => new Point2(point.X, point.Y)),
    ];

    /// <summary>In strides of a decimetre or more, so that the tremor of a robot at rest adds nothing.</summary>
    private static double[] Travel(Point2[] path)
    {
        var travel = new double[path.Length];
        var last = path[0];
        for (var step = 1; step < path.Length; step++)
        {
            var stride = (path[step] - last).Length;
            (travel[step], last) = stride >= 0.1 ? (travel[step - 1] + stride, path[step]) : (travel[step - 1], last);
        }
        return travel;
    }
}
