using System.CommandLine;
using System.Text.Json.Nodes;
using Rub.Actors.Storage.Archive;
using Rub.Host.Runs;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Text;
using Rub.Perception.Runs;

namespace Rub.Host.Commands;

internal sealed class CheckCommand : Command
{
    private readonly LogFlags source = new();
    private readonly Option<bool> json = Flags.Json();
    private readonly Option<bool> noCalibration = Flags.NoCalibration();
    private readonly Option<bool> noReplay =
        new("--no-replay") { Description = "Only read the log, and leave its sensors' health out." };

    public CheckCommand()
        : base(
            "check",
            "Say what a log holds and list all its problems. "
            + "A bag, or a folder with an IMU, is replayed to check its sensors. "
            + "An archive is checked as `rub import` would.")
    {
        source.AddTo(this);
        Options.Add(noCalibration);
        Options.Add(noReplay);
        Options.Add(json);
        SetAction(RunAsync);
    }

    private static void Describe(SlamLog log, RunSummary summary)
    {
        var dimensions = log.Space == Space.Planar ? 2 : 3;
        var poses = log.Steps.Count;
        summary.Add("format", $"{log.Format?.Name() ?? "ambiguous"}, {dimensions}D", ("format", log.Format?.Name()),
            ("dimensions", dimensions));
        summary.Add("poses", $"{poses:N0}, with ids {log.Steps[0].Id} to {log.Steps[^1].Id}", ("poses", poses));
        if (log.Scans is { } scans)
            DescribeScans(log, scans, summary);
        else if (log.Sensors is { } sensors)
            DescribeSensors(log, sensors, summary);
        else
            DescribeFactors(log, summary);
    }

    private static void DescribeScans(SlamLog log, ScanCounts scans, RunSummary summary)
    {
        var (minBeams, maxBeams, odometry) = scans;
        var beams = minBeams < maxBeams ? $"{minBeams} to {maxBeams}" : $"{maxBeams}";
        summary.Add(
            "scans",
            $"{log.Steps.Count:N0} in {log.Duration:N1} s, of {beams} beams",
            ("scans", log.Steps.Count),
            ("seconds", log.Duration),
            ("fewestBeams", minBeams),
            ("mostBeams", maxBeams));
        AddGaps(log, odometry, summary);
        summary.AddKey("odometry", odometry);
    }

    private static void DescribeSensors(SlamLog log, SensorCounts counts, RunSummary summary)
    {
        var (samples, odometry, fixes, ranges, beacons) = counts;
        summary.Add("duration", $"{log.Duration:N1} s", ("seconds", log.Duration));
        summary.Add("imu", LogProblems.Counted(samples, "sample"), ("imuSamples", samples));
        summary.Add("odometry", LogProblems.Counted(odometry, "row"), ("odometry", odometry));
        summary.Add("fixes", $"{fixes:N0}", ("fixes", fixes));
        summary.Add(
            "ranges",
            $"{ranges:N0}, to {LogProblems.Counted(beacons, "beacon")}; {log.Rig!.Beacons.Count:N0} surveyed",
            ("ranges", ranges),
            ("landmarks", beacons),
            ("surveyed", log.Rig.Beacons.Count));
        if (log.Rig.Datum is { } datum)
            summary.AddGeodetic("datum", "datum", datum);
    }

    private static void AddGaps(SlamLog log, int odometry, RunSummary summary)
    {
        var gaps = log.Steps.Count - 1 - odometry;
        summary.Add("gaps", LogProblems.Counted(gaps, "pose") + " without odometry", ("gaps", gaps));
    }

    private static void DescribeFactors(SlamLog log, RunSummary summary)
    {
        Frame[] frames = [.. log.Steps.Select(step => step.Frame)];
        var landmarks = log.LandmarkIds.Count();
        var odometry = frames.Count(frame => frame.Odometry is not null);
        var observations = frames.Sum(frame => frame.Sightings.Length);
        var closures = frames.SelectMany(frame => frame.Factors)
            .Count(factor => factor is RelativePoseFactor && !factor.IsTemporaryPrior);
        var priors = log.Steps.Sum(step => step.Frame.Factors.Length - step.AddedFactors) - closures;
        var factors = odometry + closures + observations + priors;
        var fixedVariables = frames.Sum(frame => frame.Factors.Count(ArtificialFactors.IsFix));

        summary.Add("landmarks", $"{landmarks:N0}", ("landmarks", landmarks));
        summary.Add(
            "factors",
            $"{factors:N0}: {odometry:N0} odometry, {LogProblems.Counted(closures, "closure")}, "
                + $"{LogProblems.Counted(observations, "observation")}, {LogProblems.Counted(priors, "prior")}",
            ("factors", factors),
            ("odometry", odometry),
            ("closures", closures),
            ("observations", observations),
            ("priors", priors));
        AddGaps(log, odometry, summary);
        summary.Add("fixed", LogProblems.Counted(fixedVariables, "variable"), ("fixed", fixedVariables));
    }

    private static JsonArray ToJson(IEnumerable<string> messages) =>
        [.. messages.Select(message => JsonValue.Create(message))];

    /// <summary>Runs the robot as <c>rub replay</c> does without flags.</summary>
    private async Task CheckSensorsAsync(
        ParseResult parsed, SlamLog log, RunSummary summary, CancellationToken cancellation)
    {
        var spec = new RobotSpec(log.Space) { Rig = log.Rig, Calibrates = !parsed.GetValue(noCalibration) };
        using var system = await Interruptible.RunAsync(() => new LocalSystem(threads: 1), cancellation);
        try
        {
            var run = await ProgressBar.ShowAsync(
                "Checking the sensors",
                parsed.InvocationConfiguration.Error,
                progress => new Replay(spec).RunAsync(system, log, progress, cancellation));
            summary.AddSelfCheck(run.State);
        }
        catch (Exception failure) when (failure is InputException or UnsolvableException)
        {
            summary.Warn($"its sensors could not be checked, since a replay stops: {failure.Message}");
        }
    }

    /// <returns>Null if it is no archive.</returns>
    private static ArchiveContents? CheckArchive(string path, CancellationToken cancellation)
    {
        // A pipe has no length, and could not be read a second time.
        if (!File.Exists(path) || new FileInfo(path).Length == 0)
            return null;
        using var file = TextFile.OpenFile(path);
        if (!file.CanSeek || !ArchiveFile.IsArchive(file))
            return null;
        file.Position = 0;
        return ArchiveContents.Check(file, path, cancellation);
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var archive = await Interruptible.RunAsync(() => CheckArchive(source.Path(parsed), cancellation), cancellation);
        if (archive is null)
            return await CheckLogAsync(parsed, cancellation);
        StoreFlags.List(archive, "Holds", parsed.GetValue(json), parsed.InvocationConfiguration.Output);
        return CommandLine.Done;
    }

    private async Task<int> CheckLogAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var output = parsed.InvocationConfiguration.Output;
        var error = parsed.InvocationConfiguration.Error;
        var inspection = await Interruptible.RunAsync(
            () => LogReader.Inspect(source.Path(parsed), source.Options(parsed)), cancellation);
        var (log, problems) = inspection;
        if (inspection.Obstacle is { } obstacle)
            problems.WarnOfFile(source.Path(parsed), $"it cannot be replayed as it is: {obstacle}");
        IReadOnlyList<string> warnings = log?.Warnings ?? problems.Warnings;
        foreach (var problem in problems.Errors.Concat(warnings))
            await error.WriteLineAsync(problem);

        var summary = new RunSummary();
        if (inspection.Bag is { } bag)
            summary.AddContents(bag);
        if (log?.Sources is { } sources)
            summary.AddSources(sources);
        if (log is not null)
            Describe(log, summary);
        var hasSensorsToCheck = inspection.Bag is not null || log?.Rig?.Imu is not null;
        if (hasSensorsToCheck && log is not null && !problems.HasErrors && !parsed.GetValue(noReplay))
            await CheckSensorsAsync(parsed, log, summary, cancellation);
        summary.AddPrintedWarnings(warnings);
        summary.AddKey("errors", ToJson(problems.Errors));
        summary.FinishWarnings(error, log?.Name ?? source.Path(parsed));
        var errors = LogProblems.Counted(problems.Errors.Count, "error");
        summary.Add("problems", $"{errors}, {LogProblems.Counted(summary.PrintedWarnings.Count, "warning")}");
        await (parsed.GetValue(json) ? output.WriteLineAsync(summary.ToJson()) : output.WriteAsync(summary.ToText()));
        return problems.HasErrors ? CommandLine.BadInput : CommandLine.Done;
    }
}
