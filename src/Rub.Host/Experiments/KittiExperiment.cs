using System.Diagnostics;
using Rub.Host.Reports;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Datasets;
using Rub.Perception.Robots;
using Rub.Perception.Runs;

namespace Rub.Host.Experiments;

/// <summary>
/// Monocular SLAM on a KITTI sequence. Each image is perceived once, and every method is timed on the same factors.
/// </summary>
internal sealed class KittiExperiment : IExperiment
{
    private const int QuickFrames = 30, ImagesAtOnce = 4;

    private static readonly (double Metres, double Degrees) OdometryNoise = (0.05, 2);
    private static readonly Variant Auto = new(UpdateMethod.Auto);
    private static readonly Variant[] Variants =
        [Auto, new(UpdateMethod.OtmOo), Variant.Paper, Variant.Baseline, Variant.BaselineByQr];

    public string Name => "kitti";

    public Task<ExperimentResult> RunAsync(
        ExperimentSettings settings, Action<double> progress, CancellationToken cancellation)
    {
        var folder = settings.Data
            ?? throw new InputException("rub reproduce kitti: add --data DIR, the folder of a KITTI odometry sequence");
        var poses = FindPoses(folder);
        var images = new ImageOptions
        {
            Odometry = poses,
            OdometryNoise = OdometryNoise,
            Seed = settings.Seed,
            Monocular = poses is not null,
        };
        var log = LogReader.Read(folder, new() { Format = LogFormat.Kitti, Images = images });
        var truth = poses is null ? null : GroundTruth.Read(poses, log);
        log = log with { Steps = [.. log.Steps.Take(settings.Quick ? QuickFrames : int.MaxValue)] };

        InterleavedBenchmark.WarmUp(Space.Spatial, cancellation);
        Compare(log with { Steps = [.. log.Steps.Take(5)] }, _ => { }, cancellation);
        var (comparison, run) = Compare(log, progress, cancellation);
        return Task.FromResult(new ExperimentResult(
            comparison,
            Summarise(log, comparison, run, truth),
            "about 2 times, with otm-oo, on 1,400 frames of sequence 00",
            [() => MapChart.OfReplay(run, truth), .. comparison.Charts(), () => TimeSaved(comparison)]));
    }

    /// <summary>In the folder, or where KITTI's download has them. A stereo sequence can do without.</summary>
    private static string? FindPoses(string folder)
    {
        if (!Directory.Exists(folder))
            throw new InputException($"{folder}: no such folder; check the path");
        var sequence = new DirectoryInfo(folder);
        string[] paths =
        [
            Path.Join(folder, "poses.txt"),
            Path.Join(sequence.Parent?.Parent?.FullName, "poses", sequence.Name + ".txt"),
        ];
        var found = paths.FirstOrDefault(File.Exists);
        if (found is null && !KittiCameras.In(folder).HasRight)
            throw new InputException(
                $"{paths[0]}: no such file; add the sequence's poses, from which the actions are made");
        return found;
    }

    /// <summary>
    /// Features are extracted between the timed phases and not beside them, where they would disturb the clocks.
    /// </summary>
    private static (Comparison, RunResult) Compare(SlamLog log, Action<double> progress, CancellationToken cancellation)
    {
        var comparison = new Comparison(Variants);
        var recorder = new RunRecorder(verifyEvery: null);
        var states = Variants.ToDictionary(
            variant => variant, variant => new Robot(new(log.Space) { Options = variant.Options(new()) }));
        foreach (var (number, step) in log.Steps.Chunk(ImagesAtOnce).SelectMany(Extracted).Index())
        {
            cancellation.ThrowIfCancellationRequested();
            var action = states[Auto].Perception.OdometryOf(step.Frame, number);
            (Cycle Cycle, TimeSpan Time)? perceived = null;
            comparison.AddStep(variant =>
            {
                var clock = Stopwatch.StartNew();
                var cycle = Cycle.Prepare(states[variant], action).Predict(action);
                var planned = clock.Elapsed;
                perceived ??= (cycle.Perceive(new(step.Frame)), clock.Elapsed - planned);
                var (seen, time) = perceived.Value;
                var given = cycle.Given(seen.Amendment!, seen.Perception);
                var (corrected, timing) = new RepeatedTimer(3, 30).Correct(given, planned + time);
                states[variant] = corrected.Robot;
                if (variant == Auto)
                    recorder.Record(step, corrected);
                return (timing, corrected.Robot.Slam.Pose);
            });
            progress((number + 1.0) / log.Steps.Count);
        }
        return (comparison, recorder.Finish());
    }

    private static LogStep[] Extracted(LogStep[] steps) =>
        Task.WhenAll(steps.Select(step => Task.Run(() => step with { Frame = step.Frame.Extracted() })))
            .GetAwaiter()
            .GetResult();

    private static RunSummary Summarise(SlamLog log, Comparison comparison, RunResult run, GroundTruth? truth)
    {
        var summary = new RunSummary();
        var landmarks = run.State.Perception.Landmarks.Count;
        var input = truth is null
            ? "stereo, no odometry"
            : $"left camera; true poses with noise of {OdometryNoise.Metres} m and {OdometryNoise.Degrees}° a step";
        summary.Add("input", input, ("monocular", truth is not null));
        summary.Add("graph", $"{landmarks:N0} landmarks, {run.SuppliedFactors:N0} factors", ("landmarks", landmarks),
            ("factors", run.SuppliedFactors));
        UpdateReport[] updates = [.. comparison[Variant.Paper].Select(timing => timing.Update)];
        var kept = (double)updates.Sum(update => update.Kept)
            / int.Max(1, updates.Sum(update => update.Kept + update.Removed));
        var inconsistent = updates.Skip(1).Count(update => update.Removed + update.Added > 0);
        summary.Add(
            "prediction",
            $"{kept:P0} of the predicted factors were kept; {inconsistent:N0} steps were inconsistent",
            ("keptShare", kept),
            ("inconsistentSteps", inconsistent));
        if (truth is null)
            return summary;
        var (rmse, max) = truth.ErrorOf(run.Steps.Select((_, step) => run.PoseAt(step).Position));
        summary.AddPositionError("error", "error", rmse, max);
        summary.AddOdometryError(log, truth);
        return summary;
    }

    private static Chart TimeSaved(Comparison comparison)
    {
        return new("Update time saved against isam2", "step", "ms", [SeriesOf(Variant.Paper), SeriesOf(Auto)]);

        Series SeriesOf(Variant variant)
        {
            var saved = comparison[Variant.Baseline].Zip(
                comparison[variant], (baseline, other) => baseline.Update.Milliseconds - other.Update.Milliseconds);
            return Series.ByStep(variant.Name, variant.Colour, saved);
        }
    }
}
