using Akka.Configuration;

namespace Rub.Actors;

/// <summary>The settings under <c>rub.serve</c> that the actors use. <c>hocon/service.conf</c> explains them.</summary>
internal sealed class FleetSettings(Config root)
{
    public const string Section = "rub.serve";

    /// <summary>This process's address in a cluster; empty outside one.</summary>
    public string Node { get; } = root.GetString($"{Section}.cluster");

    public TimeSpan PassivateAfter { get; } = root.GetTimeSpan($"{Section}.passivate-after");

    public TimeSpan RequestTimeout { get; } = root.GetTimeSpan($"{Section}.request-timeout");

    public int SnapshotSteps { get; } = root.GetInt($"{Section}.snapshot-steps");

    /// <summary>Null for no limit.</summary>
    public int? HistorySteps { get; } =
        int.TryParse(root.GetString($"{Section}.history-steps"), out var steps) ? steps : null;

    public TimeSpan StepBudget { get; } = root.GetTimeSpan($"{Section}.step-budget");

    public int MaxObservations { get; } = root.GetInt($"{Section}.max-observations");

    public int MaxCandidates { get; } = root.GetInt($"{Section}.max-candidates");

    public int MaxHorizon { get; } = root.GetInt($"{Section}.max-horizon");

    public int MaxRobots { get; } = root.GetInt($"{Section}.max-robots");

    public int MaxSites { get; } = root.GetInt($"{Section}.max-sites");

    public int MaxPlaces { get; } = root.GetInt($"{Section}.max-places");

    public int MaxZones { get; } = root.GetInt($"{Section}.max-zones");

    public int MaxCorners { get; } = root.GetInt($"{Section}.max-corners");

    public int MaxQueuedRequests { get; } = root.GetInt($"{Section}.max-queued-requests");

    public int MaxAnswerBytes { get; } = root.GetInt($"{Section}.max-answer-bytes");
}
