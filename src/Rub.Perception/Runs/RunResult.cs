using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Math.Reuse;

namespace Rub.Perception.Runs;

/// <param name="PoseId">The pose's id in the log.</param>
internal readonly record struct StepRecord(long PoseId, double? Time, UpdateReport Update)
{
    /// <summary>In replay: from the arrival of the step's measurements to its pose.</summary>
    public double AnswerMilliseconds { get; init; }

    /// <summary>Null without a saved map.</summary>
    public bool? IsLost { get; init; }

    /// <summary>Null without a rig.</summary>
    public NavigationRecord? Navigation { get; init; }
}

internal sealed record Verification(int Steps, Discrepancy Largest);

/// <summary>A finished run.</summary>
/// <param name="State">After the last step, and relinearised.</param>
/// <param name="Values">The estimate of every variable; the optimum once converged.</param>
/// <param name="Factors">
/// Those that are inliers and whose variables have values, as they were given and in that order.
/// </param>
internal sealed record RunResult(
    Robot State,
    IReadOnlyDictionary<Key, Value> Values,
    IReadOnlyList<Factor> Factors,
    IReadOnlyList<StepRecord> Steps)
{
    /// <summary>After the last step, before any converging.</summary>
    public required double Cost { get; init; }

    /// <summary>The factors that the log supplied.</summary>
    public required int SuppliedFactors { get; init; }

    /// <summary>Every factor that was not retracted, in the order in which they came.</summary>
    public required IReadOnlyList<Factor> AllFactors { get; init; }

    /// <summary>Those of them that were rejected as outliers.</summary>
    public required IReadOnlySet<Factor> Outliers { get; init; }

    public int MergedLandmarks { get; init; }

    public required double CycleMilliseconds { get; init; }

    public Verification? Verification { get; init; }

    public bool IsMapSettled { get; init; }

    /// <summary>The mean of the newest pose's, if a truth in the map's own frame was given.</summary>
    public double? Nees { get; init; }

    /// <summary>What converging found, if that was asked for.</summary>
    public Optimum? Optimum { get; private init; }

    /// <summary>The factors that the map does not follow.</summary>
    public IReadOnlyList<Factor> Rejected =>
        [.. AllFactors.Where(factor => factor.CanBeRejected && IsRejected(factor))];

    public InlierStatistics Inliers =>
        InlierStatistics.Of(AllFactors.Where(factor => factor.CanBeRejected), factor => !IsRejected(factor));

    public Belief Belief => State.Slam.Belief;

    public Value PoseAt(int step) => Values[Key.Pose(State.Slam.Space, step)];

    public RunResult Converged(CancellationToken cancellation)
    {
        var optimum = LevenbergMarquardt.Minimize(Factors, Values, cancellation);
        return this with { Values = optimum.Values, Optimum = optimum };
    }

    /// <summary>False for a sighting of a landmark that has left the map.</summary>
    public bool HasValuesFor(Factor factor) => factor.Keys.All(Values.ContainsKey);

    private bool IsRejected(Factor factor)
    {
        if (Outliers.Contains(factor))
            return true;
        var hasKernel = factor.Noise.Loss is not null && !factor.IsGated;
        return hasKernel && HasValuesFor(factor) && !InlierStatistics.Fits(factor, Values);
    }
}
