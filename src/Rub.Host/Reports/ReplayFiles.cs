using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.Mapping;
using Rub.Perception.Runs;

namespace Rub.Host.Reports;

/// <summary>All that `--out` holds after a replay.</summary>
internal static class ReplayFiles
{
    public static void Write(
        OutputFolder folder, SlamLog log, RunResult run, GroundTruth? truth, RunSummary summary, TextWriter warnings)
    {
        var grid = RunFiles.Write(folder, run, log, summary, warnings);
        if (grid is null && log.Scans is not null)
            summary.Warn("no scan had enough returns, so there is no map");
        var usualResolution = run.State.Spec.Map?.Imported?.Resolution ?? GridLayout.DefaultResolution;
        if (grid is not null && grid.Layout.Resolution > usualResolution)
            summary.Warn($"the map is so large that its cells are {grid.Layout.Resolution} m wide");
        RunReport.OfReplay(log.Name, run, truth, summary, grid).Write(folder, warnings);
        folder.Commit();
    }
}
