using Rub.Math.Geometry;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;

namespace Rub.Perception.Runs;

/// <summary>What a replay's poses are compared with. The robot never sees it.</summary>
internal sealed record Scoring(GroundTruth? Truth, Relations? Relations, IReadOnlyList<string> Warnings)
{
    /// <param name="played">The first steps of the whole log.</param>
    /// <exception cref="InputException">A file is unreadable, or is not of this log.</exception>
    public static Scoring Read(SlamLog whole, SlamLog played, string? truthPath, string? relationsPath)
    {
        var truth = truthPath is null ? null : GroundTruth.Read(truthPath, whole);
        var steps = played.Steps.Count;
        var matched = truth?.Matched(steps) ?? steps;
        if (truth is not null && matched == 0)
            throw new InputException($"{truthPath}: has none of the first {steps:N0} poses; raise --steps");
        var relations = relationsPath is null ? null : Relations.Read(relationsPath, played);
        List<string> warnings = [];
        if (matched < steps)
            warnings.Add($"{truthPath}: warning: has only {matched:N0} of the {steps:N0} poses; the error is of those");
        return new(truth, relations, warnings);
    }

    /// <param name="poses">By step.</param>
    public void AddTo(RunSummary summary, IReadOnlyList<Value> poses)
    {
        if (Truth?.ErrorOf(poses.Select(pose => pose.Position)) is var (rmse, max))
            summary.AddPositionError("error", "error", rmse, max);
        if (Relations is not null)
            summary.AddRelations(Relations, step => poses[step].AsPose2());
    }
}
