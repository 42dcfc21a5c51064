using System.CommandLine;
using Rub.Math.Reuse;
using Rub.Perception.Tests.Laser;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Accuracy;

/// <summary>Whether robots with a laser find their own drawn defects, and know how well.</summary>
internal static class DefectsCommand
{
    public static Command Create()
    {
        Option<int> seeds = new("--seeds") { DefaultValueFactory = _ => 20 };
        Option<string> retain = new("--retain") { DefaultValueFactory = _ => "all" };
        var command = new Command("defects", "Score the calibration of simulated robots with a laser.")
        {
            seeds,
            retain,
        };
        command.SetAction(parsed =>
        {
            var options = new SlamOptions { Retain = Retention.Parse(parsed.GetValue(retain)) };
            var errors = Enumerable.Range(1, parsed.GetValue(seeds))
                .Select(seed => DrawnDefects.Drive(seed))
                .SelectMany(drive => DrawnDefects.Errors(new LaserTestRobot(options).Take(drive).Robot, drive.Defects))
                .ToLookup(entry => entry.Key, entry => entry.Value);
            Header("value", "within 3σ", "RMS error", "mean sigma", "worst, σ");
            foreach (var value in errors)
                Row(
                    $"`{value.Key}`",
                    $"{value.Count(one => double.Abs(one.Error) <= 3 * one.Sigma)} of {value.Count()}",
                    $"{double.Sqrt(value.Average(one => one.Error * one.Error)):N4}",
                    $"{value.Average(one => one.Sigma):N4}",
                    $"{value.Max(one => double.Abs(one.Error) / one.Sigma):N1}");
        });
        return command;
    }
}
