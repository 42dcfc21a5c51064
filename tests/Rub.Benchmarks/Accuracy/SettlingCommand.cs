using System.CommandLine;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Robots;

namespace Rub.Benchmarks.Accuracy;

/// <summary>How far the answers of a replay are from the nonlinear optimum of the same measurements.</summary>
internal static class SettlingCommand
{
    // A step is looked at if it corrects the pose by this many metres, and so are some at even intervals.
    private const double LargeCorrection = 1;
    private const int EvenSamples = 30, MaxLarge = 60;

    public static Command Create()
    {
        Argument<string[]> logs = new("LOG") { Arity = ArgumentArity.OneOrMore };
        var command =
            new Command("settling", "Compare answers with the converged pose, with and without settling.") { logs };
        command.SetAction(parsed =>
        {
            MarkdownTable.Header("log", "answers compared", "worst, sigmas", "m", "with `--no-settle`, sigmas", "m");
            foreach (var path in parsed.GetRequiredValue(logs))
                MarkdownTable.Row(Row(LogReader.Read(path)));
        });
        return command;
    }

    private static string[] Row(SlamLog log)
    {
        var settled = Start(log, settle: true);
        var plain = Start(log, settle: false);
        List<(double Sigmas, double Metres)> misses = [], plainMisses = [];
        var large = 0;
        foreach (var (number, step) in log.Steps.Index())
        {
            var expected = step.Frame.Odometry is { } odometry
                ? settled.Slam.Pose.Compose(odometry.Delta)
                : settled.Slam.Pose;
            settled = Step(settled, step.Frame);
            plain = Step(plain, step.Frame);
            var isLarge = (settled.Slam.Pose.Position - expected.Position).Length > LargeCorrection
                && ++large <= MaxLarge;
            if (!isLarge && (log.Steps.Count - 1 - number) % (1 + log.Steps.Count / EvenSamples) != 0)
                continue;
            var belief = settled.Slam.Belief;
            var best = LevenbergMarquardt.Minimize(belief.Factors, belief.Solve()).Values[settled.Slam.PoseKey];
            misses.Add(Miss(settled.Slam, best));
            plainMisses.Add(Miss(plain.Slam, best));
        }
        return [Path.GetFileNameWithoutExtension(log.Name), $"{misses.Count}", .. Worst(misses), .. Worst(plainMisses)];
    }

    private static string[] Worst(List<(double Sigmas, double Metres)> misses) =>
        [$"{misses.Max(miss => miss.Sigmas):N2}", $"{misses.Max(miss => miss.Metres):N2}"];

    private static Robot Start(SlamLog log, bool settle) =>
        new(new RobotSpec(log.Space) { Options = new() { Settle = settle } });

    private static Robot Step(Robot state, Frame frame) =>
        Cycle.Prepare(state, frame.Odometry).Predict(frame.Odometry).Perceive(new(frame)).Correct().Robot;

    private static (double Sigmas, double Metres) Miss(SlamState state, Value best)
    {
        var offset = Vector<double>.Build.Dense(best.Dimension);
        state.Pose.Local(best, offset.AsArray());
        var covariance = Matrix<double>.Build.DenseOfArray(state.Belief.Covariance(state.PoseKey));
        return (double.Sqrt(offset * covariance.Solve(offset)), (state.Pose.Position - best.Position).Length);
    }
}
