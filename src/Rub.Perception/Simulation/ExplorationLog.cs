using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>The sigma of the position at a goal: as it was forecast at the choice, and as it was on arrival.</summary>
internal readonly record struct GoalSigma(double Forecast, double Actual);

/// <summary>What a simulated robot has said while it explored.</summary>
internal sealed class ExplorationLog
{
    // In metres: a robot this near to a goal is there.
    private const double Arrival = 0.5;

    private readonly List<double> choiceTimes = [];
    private readonly List<GoalSigma> sigmas = [];

    // The goal is as it was first chosen, though it may have been chosen again since.
    private ExplorationReport? pending;

    /// <summary>Null before the first plan.</summary>
    public ExplorationReport? Last { get; private set; }

    public bool HasStopped => Last?.IsDone == true;

    /// <summary>Why it could not go on, if it could not.</summary>
    public string? Failure { get; set; }

    /// <summary>In milliseconds: each plan that chose a goal.</summary>
    public IReadOnlyList<double> ChoiceTimes => choiceTimes;

    /// <summary>For each goal that it came to. It leaves most earlier, once it has seen what they were for.</summary>
    public IReadOnlyList<GoalSigma> Sigmas => sigmas;

    public void NotePlan(ExplorationReport report, TimeSpan time)
    {
        Last = report;
        if (!report.IsNewChoice)
            return;
        choiceTimes.Add(time.TotalMilliseconds);
        if (pending is null || !IsAt(pending, report.Goal!.Value.Position))
            pending = report;
    }

    public void NoteStep(Point2 position, double sigma)
    {
        if (pending is null || !IsAt(pending, position))
            return;
        sigmas.Add(new(pending.GoalSigma, sigma));
        pending = null;
    }

    private static bool IsAt(ExplorationReport report, Point2 point) =>
        (report.Goal!.Value.Position - point).Length <= Arrival;
}
