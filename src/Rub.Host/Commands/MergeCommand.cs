using System.CommandLine;
using Rub.Host.Reports;
using Rub.Host.Runs;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.Merging;
using Rub.Perception.Runs;

namespace Rub.Host.Commands;

internal sealed class MergeCommand : Command
{
    private readonly Argument<string[]> inputs = new("LOG_OR_MAP")
    {
        Description = $"Logs or bags with scans, saved {MapFile.Name} files or their folders, and Nav2 YAML maps.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<string> output =
        new("--out") { Description = "Write the merged map into this folder.", HelpName = "DIR", Required = true };

    private readonly LogFlags reading = new();
    private readonly Option<bool> noCalibration = Flags.NoCalibration();
    private readonly Option<string?> relations = new ScanFlags().Relations;
    private readonly Option<bool> json = Flags.Json();

    public MergeCommand()
        : base("merge", "Make one map of several runs whose starts are unknown, in the frame of the first.")
    {
        Arguments.Add(inputs);
        Options.Add(output);
        reading.AddOptionsTo(this);
        Options.Add(noCalibration);
        Options.Add(relations);
        Options.Add(json);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var error = parsed.InvocationConfiguration.Error;
        var summary = new RunSummary();
        var sources = await ReadAsync(parsed, summary, cancellation);
        var relationsPath = parsed.GetValue(relations);
        // A wrong file is refused before the work, though only the joined logs are scored.
        if (relationsPath is not null)
            Relations.Read(relationsPath, Together(sources.Select(source => source.Log), relationsPath));
        using var folder = OutputFolder.Open(parsed.GetRequiredValue(output), MergeFiles.Names, cancellation);
        folder.RefuseToReplace(MergeFiles.Names, [.. sources.SelectMany(source => source.Files), relationsPath]);

        var prepared = await PrepareAsync(parsed, sources, summary, cancellation);
        var merged = await Interruptible.RunAsync(() => MergedMap.Of(prepared, cancellation), cancellation);
        summary.AddMerge(merged, [.. sources.Select(source => source.Name)], error);
        if (relationsPath is not null)
            Score(relationsPath, merged, sources, summary, error);
        await Interruptible.RunAsync(() => MergeFiles.Write(folder, merged, sources, summary), cancellation);
        summary.FinishWarnings(error, folder.Path);
        var text = parsed.GetValue(json) ? summary.ToJson() + Environment.NewLine : summary.ToText();
        await parsed.InvocationConfiguration.Output.WriteAsync(text);
    }

    private async Task<List<MergeSource>> ReadAsync(
        ParseResult parsed, RunSummary summary, CancellationToken cancellation)
    {
        var options = reading.Options(parsed);
        List<MergeSource> sources = [];
        foreach (var path in parsed.GetRequiredValue(inputs))
        {
            var source = await Interruptible.RunAsync(() => MergeSource.Read(path, options), cancellation);
            var warnings = source.Log?.Warnings ?? [];
            foreach (var warning in warnings)
                await parsed.InvocationConfiguration.Error.WriteLineAsync(warning);
            summary.AddPrintedWarnings(warnings);
            sources.Add(source);
        }
        return sources;
    }

    /// <summary>Replays each log by itself.</summary>
    private async Task<List<MergeInput>> PrepareAsync(
        ParseResult parsed, List<MergeSource> sources, RunSummary summary, CancellationToken cancellation)
    {
        var error = parsed.InvocationConfiguration.Error;
        using var system = await Interruptible.RunAsync(() => new LocalSystem(threads: 1), cancellation);
        List<MergeInput> prepared = [];
        foreach (var (name, log, map) in sources)
        {
            if (log is null)
            {
                prepared.Add(await Interruptible.RunAsync(() => MergeInput.OfMap(map!), cancellation));
                continue;
            }
            var spec = new RobotSpec(log.Space) { Rig = log.Rig, Calibrates = !parsed.GetValue(noCalibration) };
            var run = await ProgressBar.ShowAsync(
                $"Replaying {name}",
                error,
                progress => new Replay(spec).RunAsync(system, log.For(spec), progress, cancellation));
            foreach (var cause in WarningsOf(log, run))
                summary.PrintWarning(error, name, cause);
            var input = MergeInput.OfRun(run.State, run.Factors, run.Values)
                ?? throw new InputException($"{name}: no scan had enough returns, so there is no map; leave it out");
            MapFile.CheckExtent(input.Map, name);
            prepared.Add(input);
        }
        return prepared;
    }

    /// <summary>Those that a replay of the log would give.</summary>
    private static IReadOnlyList<string> WarningsOf(SlamLog log, RunResult run)
    {
        var own = RunSummary.Of(run);
        own.AddOutliers(run.Inliers);
        own.AddSensors(log, run, truth: null);
        return own.Warnings;
    }

    private static void Score(
        string path, MergedMap merged, List<MergeSource> sources, RunSummary summary, TextWriter error)
    {
        Pose2[] poses = [.. merged.Joined.SelectMany(merged.TrajectoryOf)];
        try
        {
            var known = Relations.Read(path, Together(merged.Joined.Select(number => sources[number].Log), path));
            summary.AddRelations(known, step => poses[step]);
        }
        catch (InputException)
        {
            summary.PrintWarning(error, path, "no relation is between scans of the joined logs, so there is no score");
        }
    }

    /// <summary>The steps of several logs as one, to pair relations with.</summary>
    private static SlamLog Together(IEnumerable<SlamLog?> logs, string relationsPath)
    {
        LogStep[] steps = [.. logs.SelectMany(log => log?.Steps ?? [])];
        if (steps.Length == 0)
            throw new InputException($"{relationsPath}: a map has no times to score by; leave --relations out");
        return new("the logs", Space.Planar, steps);
    }
}
