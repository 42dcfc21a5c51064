using Rub.Math.Factors;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Runs;

namespace Rub.Host.Reports;

/// <summary>The factors that a run rejected, under the log's own ids and lines.</summary>
internal static class RejectedFile
{
    /// <param name="log">Null for a simulation, which has no lines.</param>
    public static void Write(TextWriter writer, RunResult run, SlamLog? log)
    {
        writer.Write("line,kind,from,to,landmark,errorSigmas\n");
        foreach (var whole in run.Rejected)
        {
            var factor = InterpolatedFactor.Unwrapped(whole);
            long[] poses = [.. factor.Keys.Where(key => key.IsPose).Select(key => run.Steps[key.Index].PoseId)];
            var landmark = factor is LandmarkFactor seen
                ? run.State.Perception.Landmarks.All.GetValueOrDefault(seen.Landmark.Index)
                : null;
            Csv.WriteRow(
                writer,
                log?.LineOf(factor),
                KindOf(factor),
                poses.Length > 0 ? poses[0] : null,
                poses.Length > 1 ? poses[1] : null,
                landmark,
                run.HasValuesFor(whole) ? double.Sqrt(whole.SquaredError(run.Values)) : null);
        }
    }

    /// <summary>These words are part of the file's format.</summary>
    private static string KindOf(Factor factor) => factor.Category switch
    {
        FactorCategory.Closure => "closure",
        FactorCategory.Fix => "fix",
        _ => "sighting",
    };
}
