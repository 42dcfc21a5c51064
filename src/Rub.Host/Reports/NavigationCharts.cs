using Rub.Math.Geometry;
using Rub.Perception.Evaluation;
using Rub.Perception.Runs;

namespace Rub.Host.Reports;

/// <summary>
/// What a robot with a rig was told as it went: its velocity, its biases, and its error beside its own bounds.
/// </summary>
internal static class NavigationCharts
{
    private const string Time = "time (s)", Axes = "xyz";

    // In metres: a wider bound says only that the robot is not placed yet.
    private const double MaxBound = 1000;

    private static readonly string[] Colours = [Series.Blue, Series.Orange, Series.Green];

    public static IEnumerable<Func<Chart>> Of(RunResult run, GroundTruth? truth)
    {
        if (run.Steps[^1].Navigation is not { } last)
            yield break;
        // A truth in another frame says nothing of the answers as they were given.
        var comparable = run.Nees is null ? null : truth;
        foreach (var axis in Enumerable.Range(0, run.State.Slam.Space.PointKind.Dimension))
            yield return () => Error(run, comparable, axis);
        yield return () => HeadingSigma(run);
        if (last.Velocity.Length > 0)
            yield return () => new("Velocity", Time, "m/s", XyzLines(run, step => step.Velocity, 0));
        if (last.Bias.Length == 1)
            yield return () => YawRateBias(run);
        if (last.Bias.Length <= 1)
            yield break;
        yield return () => new("Gyro bias", Time, "rad/s", XyzLines(run, step => step.Bias, 0));
        yield return () => new("Accelerometer bias", Time, "m/s²", XyzLines(run, step => step.Bias, 3));
    }

    private static Chart HeadingSigma(RunResult run)
    {
        var line = Line(run, "", Series.Blue, (step, _) => double.RadiansToDegrees(step.HeadingSigma));
        return new("Heading sigma", Time, "degrees", [line]) { LogY = true };
    }

    private static Chart YawRateBias(RunResult run)
    {
        var line = Line(run, "", Series.Blue, (step, _) => step.Bias is [var bias] ? bias : double.NaN);
        return new("Gyro bias", Time, "rad/s", [line]);
    }

    private static Chart Error(RunResult run, GroundTruth? truth, int axis)
    {
        Series[] errors = truth is null ? [] :
        [
            Line(run, "as answered", Series.Red, (step, number) => ErrorAt(step.Position, number)),
            Line(run, "final", Series.Blue, (_, number) => ErrorAt(run.PoseAt(number).Position, number)),
        ];
        return new($"{(truth is null ? "Bounds" : "Error")} in {Axes[axis]}", Time, "m",
        [
            Line(run, "±3σ", Series.Grey, (step, _) => Bound(step)),
            Line(run, "", Series.Grey, (step, _) => -Bound(step)),
            .. errors,
        ]);

        double Bound(NavigationRecord step)
        {
            var bound = 3 * step.Sigmas[axis];
            return bound < MaxBound ? bound : double.NaN;
        }

        double ErrorAt(Point3 position, int step) =>
            truth.Positions[step] is { } known && double.IsFinite(Bound(run.Steps[step].Navigation!))
                ? (position - known)[axis]
                : double.NaN;
    }

    private static Series[] XyzLines(RunResult run, Func<NavigationRecord, double[]> numbers, int first) =>
    [
        .. Colours.Select(
            (colour, axis) => Line(run, $"{Axes[axis]}", colour, (step, _) => numbers(step)[first + axis])),
    ];

    private static Series Line(RunResult run, string name, string colour, Func<NavigationRecord, int, double> figure)
    {
        // A step without a time is drawn at its number.
        var start = run.Steps[0].Time;
        var points = run.Steps.Select(
            (step, number) => ((step.Time - start) ?? number, figure(step.Navigation!, number)));
        return new(name, colour, [.. points]) { Width = 0.9f };
    }
}
