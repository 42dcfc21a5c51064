using Rub.Math.Reuse;
using Rub.Math.Reuse.Outliers;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Robots;

/// <summary>The check of earlier decisions on outliers, as a background task.</summary>
internal static class ConsistencyTask
{
    public static BackgroundTask<ConsistencyResult> Of(SlamState slam, ConsistencyMemory memory) =>
        new(() => ConsistencyCheck.Of(slam, memory), IfFailed: new(memory.After(slam), null));

    /// <summary>
    /// Makes again, after a check's decision, the changes that the robot has made since the check began.
    /// </summary>
    public static BackgroundTask<ConsistencyResult> CatchUp(
        ConsistencyResult check, MissedChange[] changes, ConsistencyMemory ifFailed)
    {
        var decided = check.Result!;
        return new(
            () => check with { Result = decided.WithPosterior(MissedChanges.Apply(decided.Posterior, changes)) },
            IfFailed: new(ifFailed, null));
    }
}
