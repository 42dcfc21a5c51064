using System.Diagnostics;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;

namespace Rub.Host.Experiments;

/// <summary>
/// Runs several methods on one log. Each keeps its own belief, and they take every step in turn, so that whatever slows
/// the machine slows them alike. The action is the step's odometry, as in the paper.
/// </summary>
/// <param name="Options">For all; each variant sets the method and the lifting.</param>
internal sealed record InterleavedBenchmark(SlamOptions Options, RepeatedTimer Repeats)
{
    /// <summary><see cref="Variant.Baseline"/> must be among them.</summary>
    public IReadOnlyList<Variant> Variants { get; init; } = Variant.All;

    public bool HasOracle { get; init; }

    /// <summary>Runs every variant on a toy log, so that none is timed while it is compiled.</summary>
    public static void WarmUp(Space space, CancellationToken cancellation)
    {
        new InterleavedBenchmark(new(), RepeatedTimer.Once)
            .Compare(SyntheticLog.Laps(space, steps: 50, stepsPerLap: 30, seed: 1), _ => { }, cancellation);
        foreach (var variant in Variant.All)
            Math.Reuse.WarmUp.Run(variant.Options(new()), space);
    }

    /// <summary>Warms up, and then compares.</summary>
    public Comparison Run(SlamLog log, Action<double> progress, CancellationToken cancellation)
    {
        WarmUp(log.Space, cancellation);
        var once = this with { Repeats = RepeatedTimer.Once };
        once.Compare(log with { Steps = [.. log.Steps.Take(5)] }, _ => { }, cancellation);
        return Compare(log, progress, cancellation);
    }

    private Comparison Compare(SlamLog log, Action<double> progress, CancellationToken cancellation)
    {
        var comparison = new Comparison(Variants);
        var robots = Variants.ToDictionary(
            variant => variant,
            variant => new Robot(new(log.Space) { Options = variant.Options(Options) }));
        foreach (var (number, step) in log.Steps.Index())
        {
            cancellation.ThrowIfCancellationRequested();
            comparison.AddStep(variant =>
            {
                var started = Stopwatch.GetTimestamp();
                var cycle = Predict(Cycle.Prepare(robots[variant], step.Frame.Odometry), step.Frame)
                    .Perceive(new(step.Frame));
                var (corrected, timing) = Repeats.Correct(cycle, Stopwatch.GetElapsedTime(started));
                robots[variant] = corrected.Robot;
                return (timing, corrected.Robot.Slam.Pose);
            });
            progress((number + 1.0) / log.Steps.Count);
        }
        return comparison;
    }

    private Cycle Predict(Cycle cycle, Frame frame) => HasOracle && frame.Odometry is { } action
        ? cycle.Expect(new Oracle(action, frame, cycle.Perception.Landmarks).Predict(cycle.Prepared))
        : cycle.Predict(frame.Odometry);
}
