using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Reports;

/// <summary>The files that `--out` holds for any run.</summary>
internal static class RunFiles
{
    public const string Graph = "graph.g2o";
    private const string Tum = "trajectory.tum", Kitti = "trajectory.kitti";
    private const string Landmarks = "landmarks.csv", Steps = "steps.csv", Rejected = "rejected.csv";

    public static ImmutableArray<string> Names { get; } =
        [Tum, Kitti, Landmarks, Graph, Steps, Rejected, RunBag.FileName, "report.html"];

    public static ImmutableArray<string> GridNames { get; } =
        [GridWriter.ImageName, GridWriter.DescriptionName, MapFile.Name];

    public static ImmutableArray<string> NamesOf(Scenario scenario) =>
        scenario.Indoors is null ? Names : [.. Names, .. GridNames];

    /// <summary>With those that a replay of this log adds.</summary>
    public static ImmutableArray<string> NamesOf(SlamLog log) =>
    [
        .. Names,
        .. log.Scans is null ? [] : GridNames,
        .. log.Rig?.Datum is null ? [] : (string[])[GeoJsonWriter.FileName],
    ];

    /// <summary>The folder that `--out` names, or null without the flag.</summary>
    public static OutputFolder? OpenFolder(
        string? path, ImmutableArray<string> names, CancellationToken cancellation) =>
        path is null ? null : OutputFolder.Open(path, names, cancellation);

    public static SlamMap MapOf(RunResult run) =>
        new(
            run.State.Slam.Space,
            [.. run.Steps.Select(step => (step.PoseId, step.Time))],
            run.State.Perception.Landmarks.All,
            run.Values);

    /// <summary>Stages the files; the caller adds its own and commits.</summary>
    /// <param name="log">Null for a simulation.</param>
    /// <returns>The occupancy grid; null without scans.</returns>
    public static OccupancyGrid? Write(
        OutputFolder folder, RunResult run, SlamLog? log, RunSummary summary, TextWriter warnings)
    {
        var map = MapOf(run);
        var grid = WriteGrid(folder, run.State.BuildMap(run.Values));
        folder.Write(Tum, writer => MapWriter.WriteTum(writer, map));
        folder.Write(Kitti, writer => MapWriter.WriteKitti(writer, map));
        folder.Write(Landmarks, writer => MapWriter.WriteLandmarks(writer, map));
        folder.Write(Steps, writer => WriteSteps(writer, run.Steps));
        folder.Write(Rejected, writer => RejectedFile.Write(writer, run, log));
        folder.WriteBytes(RunBag.FileName, file => RunBag.Write(file, map, grid, log?.Sources?.Base));
        if (log?.Rig?.Datum is { } datum)
            folder.WriteBytes(GeoJsonWriter.FileName, file => GeoJsonWriter.Write(file, map, datum));
        var edges = G2oWriter.WithoutWheelScales(run.Factors, run.Values);
        if (edges.All(G2oWriter.CanExpress))
            folder.Write(Graph, writer => G2oWriter.Write(writer, map, edges));
        else if (File.Exists(folder.PathOf(Graph)))
            summary.PrintWarning(
                warnings, folder.PathOf(Graph), "left from an earlier run; g2o cannot express this run's observations");
        var unwritten = GridNames.Add(GeoJsonWriter.FileName).Where(name => !folder.IsStaged(name));
        foreach (var path in unwritten.Select(folder.PathOf).Where(File.Exists))
            summary.PrintWarning(warnings, path, "left from an earlier run; this one has no such result");
        return grid;
    }

    public static OccupancyGrid? WriteGrid(OutputFolder folder, SavedMap? map)
    {
        if (map is null)
            return null;
        var grid = map.DrawGrid().Grid;
        folder.WriteBytes(GridWriter.ImageName, file => GridWriter.WriteImage(file, grid));
        folder.Write(GridWriter.DescriptionName, writer => GridWriter.WriteDescription(writer, grid.Layout));
        folder.WriteBytes(MapFile.Name, file => MapFile.Write(file, map));
        return grid;
    }

    private static void WriteSteps(TextWriter writer, IReadOnlyList<StepRecord> steps)
    {
        writer.Write(
            "step,pose,time,updateMs,rhsMs,cache,kept,removed,added,eliminated,settled,settleIterations,settleMs");
        var canBeLost = steps[^1].IsLost is not null;
        writer.WriteLine(canBeLost ? ",lost" : "");
        foreach (var (number, step) in steps.Index())
        {
            var (pose, time, update) = step;
            object?[] row =
            [
                number, pose, time, update.Milliseconds, update.RhsMilliseconds,
                update.Cache.ToString().ToLowerInvariant(), update.Kept, update.Removed, update.Added,
                update.Eliminated, Word(update.Settled), update.SettleIterations, update.SettleMilliseconds,
            ];
            Csv.WriteRow(writer, canBeLost ? [.. row, Word(step.IsLost == true)] : row);
        }

        static string Word(bool truth) => truth ? "true" : "false";
    }
}
