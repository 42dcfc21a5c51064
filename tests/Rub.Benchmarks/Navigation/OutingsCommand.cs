using System.CommandLine;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Navigation;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Navigation;

/// <summary>Whether simulated robots with each mix of sensors find themselves, and know how well.</summary>
internal static class OutingsCommand
{
    public static Command Create()
    {
        Argument<string> only =
            new("NAME") { DefaultValueFactory = _ => "", Description = "Only those whose names hold this." };
        Option<int> seeds = new("--seeds") { DefaultValueFactory = _ => 20 };
        Option<string> retain = new("--retain") { DefaultValueFactory = _ => "all" };
        var command = new Command("outings", "Score simulated robots that have an IMU, wheels, fixes or ranges.")
        {
            only,
            seeds,
            retain,
        };
        command.SetAction(parsed =>
        {
            Header(
                "robot", "position, m", "attitude, °", "heading known at, s", "pose NEES", "velocity NEES",
                "worst heading, σ", "worst position, σ", "unsettled");
            var options = new SlamOptions { Retain = Retention.Parse(parsed.GetValue(retain)) };
            foreach (var (name, make) in InertialScenarios.All.Where(
                entry => entry.Key.Contains(parsed.GetValue(only), StringComparison.Ordinal)))
                Score(name, [.. Enumerable.Range(1, parsed.GetValue(seeds)).Select(make)], options);
        });
        return command;
    }

    private static void Score(string name, InertialScenario[] outings, SlamOptions options)
    {
        var runs = outings
            .Select(outing => (Outing: outing, Robot: NavigationTestRobot.Through(outing.ToLog(), options)))
            .ToArray();
        var errors = Array.ConvertAll(runs, run => run.Robot.ErrorOn(run.Outing));
        var answers = runs.SelectMany(run => run.Robot.Answers.Select(answer => (Answer: answer, run.Outing)))
            .ToArray();
        var known = Array.FindAll(answers, one => one.Answer.HeadingSigma < YawUncertainty.KnownSigma);
        var found =
            runs.Select(run => run.Robot.Answers.Find(answer => answer.HeadingSigma < YawUncertainty.KnownSigma)?.Time
                ?? double.PositiveInfinity);
        Row(
            name,
            $"{errors.Average(error => error.Position):N3}",
            $"{double.RadiansToDegrees(errors.Average(error => error.Attitude)):N2}",
            $"{found.Min():N0} to {found.Max():N0}",
            $"{known.Average(one => (double?)one.Answer.PoseNees(one.Outing)):N2}",
            answers[0].Answer.Velocity is null
                ? ""
                : $"{known.Average(one => (double?)one.Answer.VelocityNees(one.Outing)):N2}",
            $"{answers.Max(one => one.Answer.HeadingError(one.Outing) / one.Answer.HeadingSigma):N1}",
            $"{answers.Max(one => one.Answer.PositionError(one.Outing)):N1}",
            $"{answers.Count(one => !one.Answer.Report.Settled)}");
    }
}
