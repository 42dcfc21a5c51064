using Rub.Math.Planning;

namespace Rub.Perception.Wire;

/// <summary>The most that one request may hold.</summary>
internal sealed record BodyLimits(int MaxObservations, int MaxCandidates, int MaxHorizon)
{
    /// <summary>For a robot in the caller's own process, which holds up nobody else.</summary>
    public static BodyLimits OfLibrary { get; } = new(int.MaxValue, int.MaxValue, GoalPolicy.MaxHorizon);
}
