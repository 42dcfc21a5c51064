using Rub.Math.Geometry;

namespace Rub.Perception.Logs;

/// <summary>One pose of a log, and what was measured there.</summary>
/// <param name="Id">The pose's id in the log.</param>
internal sealed record LogStep(long Id, Frame Frame)
{
    public double? Time { get; init; }

    /// <summary>How many of the frame's factors the log did not supply, such as the prior that holds the first pose.</summary>
    public int AddedFactors { get; init; }
}

/// <summary>A recorded run, as the steps that a robot would have sent.</summary>
/// <param name="Name">The path, as the user gave it.</param>
internal sealed record SlamLog(string Name, Space Space, IReadOnlyList<LogStep> Steps)
{
    /// <summary>The standard deviation of the prior that holds the first pose, in metres and radians.</summary>
    public const double AnchorSigma = 1e-3;

    public ImmutableArray<string> Warnings { get; init; } = [];
}
