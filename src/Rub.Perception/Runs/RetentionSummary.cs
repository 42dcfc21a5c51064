using System.Text.Json.Nodes;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Formats;

namespace Rub.Perception.Runs;

/// <summary>The lines and warnings of a run's summary that say what stayed in the belief.</summary>
internal static class RetentionSummary
{
    public static void AddRetained(this RunSummary summary, Retention retain, BeliefSize held)
    {
        var figures =
            new JsonObject { ["poses"] = held.Poses, ["landmarks"] = held.Landmarks, ["factors"] = held.Factors };
        if (retain == Retention.All)
            summary.AddKey("retained", figures);
        else
            summary.Add(
                "retained",
                $"{retain}: {held.Poses:N0} poses, {held.Landmarks:N0} landmarks, {held.Factors:N0} factors",
                ("retained", figures));
    }

    public static void AddAbandonedReductions(this RunSummary summary, long count)
    {
        if (count > 0)
            summary.Warn(
                $"old poses stayed in the belief at {count:N0} steps, since the map had no solution without them");
    }

    /// <param name="count">Of the measurements that were left out, as they name a pose beyond the lag.</param>
    public static void AddTooOld(this RunSummary summary, Retention retain, int count)
    {
        if (retain.Steps is null)
            return;
        summary.Add("too old", $"{LogProblems.Counted(count, "measurement")} left out", ("tooOld", count));
        if (count > 0)
            summary.Warn(
                $"{LogProblems.Counted(count, "measurement")} named a pose more than {retain} steps old, "
                + "and could not be used; --retain map closes loops of any length");
    }
}
