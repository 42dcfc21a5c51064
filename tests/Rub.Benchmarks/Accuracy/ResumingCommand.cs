using System.CommandLine;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Tests.Laser;

namespace Rub.Benchmarks.Accuracy;

/// <summary>
/// How soon a robot finds itself in its own map after it has missed some seconds of a log, as when its node restarts.
/// It is compared with one that missed nothing.
/// </summary>
internal static class ResumingCommand
{
    // In metres: how far a robot is followed, and what is no longer the same place.
    private const double Driven = 20, Wrong = 0.5;

    public static Command Create()
    {
        Argument<string[]> logs = new("LOG");
        Option<int> stops = new("--stops") { DefaultValueFactory = _ => 30 };
        Option<double> seconds = new("--seconds") { DefaultValueFactory = _ => 5 };
        var command = new Command("resuming", "Find a robot in its own map after a restart.") { logs, stops, seconds };
        command.SetAction(parsed =>
        {
            MarkdownTable.Header(
                "log", "odometry", "found at the first scan", "within 5 m", $"within {Driven} m", $"over {Wrong} m off",
                "median error, m");
            foreach (var log in parsed.GetRequiredValue(logs))
                Run(log, parsed.GetValue(stops), parsed.GetValue(seconds));
        });
        return command;
    }

    private static void Run(string path, int stops, double seconds)
    {
        var odometer = Pose2.Identity;
        Frame[] frames = [.. LogReader.Read(path).Play().Select(
            step => step.Frame with
            {
                Odometer = odometer *= (step.Frame.Start ?? step.Frame.Odometry?.Delta ?? Pose2.Identity).AsPose2(),
            })];
        var unbroken = new LaserTestRobot(new() { Retain = Retention.Map });
        List<(LaserTestRobot Robot, int Start)> stopped = [];
        for (var stop = 1; stop <= stops; stop++)
        {
            var step = frames.Length * stop / (stops + 1);
            unbroken.Take(frames[unbroken.Answers.Count..step]);
            stopped.Add(
                (unbroken.Fork(), Array.FindIndex(frames, step, frame => frame.Time >= frames[step].Time + seconds)));
        }
        unbroken.Take(frames[unbroken.Answers.Count..]);

        foreach (var isReset in (bool[])[false, true])
        {
            var trials = stopped.Select(one => Trial(one.Robot.Fork(), one.Start, isReset)).ToList();
            double[] errors = [.. trials.Select(trial => trial.Error).Where(double.IsFinite).Order()];
            MarkdownTable.Row(
                Path.GetFileName(path).Split('.')[0],
                isReset ? "reset" : "goes on",
                $"{trials.Count(trial => trial.Scans == 1)}",
                $"{trials.Count(trial => trial.Travel <= 5)}",
                $"{errors.Length}",
                $"{errors.Count(error => error > Wrong)}",
                $"{errors[errors.Length / 2]:N2}");
        }

        (int Scans, double Travel, double Error) Trial(LaserTestRobot robot, int start, bool isReset)
        {
            robot.Take(
                new Frame
                {
                    Scan = frames[start].Scan,
                    Odometer = isReset ? Pose2.Identity : frames[start].Odometer,
                    Resume = new(),
                });
            var travel = 0.0;
            for (var step = start + 1; step < frames.Length && travel < Driven; step++)
            {
                travel += frames[step].Odometry?.Delta.Position.Length ?? 0;
                if (robot.Take(frames[step]).Answers[^1] is { IsLost: false, Pose: var pose })
                    return (step - start, travel, LaserTestRobot.Distance(pose, unbroken.Answers[step].Pose));
            }
            return (0, double.PositiveInfinity, double.NaN);
        }
    }
}
