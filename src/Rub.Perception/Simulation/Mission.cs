using Rub.Math.Geometry;
using Rub.Perception.Formats;

namespace Rub.Perception.Simulation;

/// <param name="Nees">The pose's squared error in units of its covariance, per dimension.</param>
internal sealed record MissionStep(Frame Frame, PoseEstimate Estimate, double PositionSigma, double Nees);

/// <param name="Target">Its number, from 1.</param>
internal sealed record AbandonedTarget(int Target, int Step, string Reason);

/// <summary>A run of the closed loop, scored against the truth.</summary>
internal sealed class Mission(Scenario scenario, SimulatedWorld world)
{
    // A loop closes when a landmark comes back after this many steps.
    // Others that come back soon after are the same loop.
    private const int LoopSteps = 20, SameLoopSteps = 10;

    private readonly List<MissionStep> steps = [];
    private readonly List<int> loopClosures = [];
    private readonly List<double> misses = [];
    private readonly List<AbandonedTarget> abandoned = [];
    private readonly Dictionary<string, int> lastSeen = [];
    private int lastReturn = -SameLoopSteps;

    public Scenario Scenario => scenario;

    public SimulatedWorld World => world;

    public IReadOnlyList<MissionStep> Steps => steps;

    /// <summary>The steps at which a loop closed.</summary>
    public IReadOnlyList<int> LoopClosures => loopClosures;

    /// <summary>For each target reached, how far from it the robot truly was.</summary>
    public IReadOnlyList<double> TargetMisses => misses;

    /// <summary>The targets that no path leads to.</summary>
    public IReadOnlyList<AbandonedTarget> Unreachable => abandoned;

    /// <summary>The next one; null when all are reached or given up.</summary>
    public Point3? Target => TargetsDone < scenario.Targets.Length ? scenario.Targets[TargetsDone] : null;

    /// <summary>Null unless the robot explores.</summary>
    public ExplorationLog? Exploration { get; } = scenario.Explores ? new() : null;

    /// <summary>Null unless it explores. Ask for it only once the run has ended.</summary>
    public Coverage? Coverage => field ??= scenario.Explores ? new([this]) : null;

    /// <summary>It has been at every target or given it up, or has said that it is done exploring.</summary>
    public bool IsOver => Exploration is { } log ? log.HasStopped || log.Failure is not null : Target is null;

    public double Progress => (double)TargetsDone / int.Max(1, scenario.Targets.Length);

    /// <summary>
    /// Those whose factors were not just the predicted ones. Step 0 has no prediction, and is not counted.
    /// </summary>
    public int InconsistentSteps =>
        steps.Skip(1).Count(step => step.Estimate.Update.Removed + step.Estimate.Update.Added > 0);

    public double MaxPositionSigma => steps.Max(step => step.PositionSigma);

    public double Nees => steps.Average(step => step.Nees);

    public int LostAnswers => steps.Count(step => step.Estimate.IsLost);

    /// <summary>How far each answer is from the truth, with no alignment.</summary>
    public IEnumerable<double> Errors =>
        steps.Zip(world.Path, (step, truth) => (step.Estimate.Pose.Position - truth.Position).Length);

    /// <summary>The same for the answers that were not lost.</summary>
    public IEnumerable<double> AnswerErrors => Errors.Where((_, step) => !steps[step].Estimate.IsLost);

    /// <summary>Since the robot last had a plan.</summary>
    public int WanderedSteps { get; set; }

    public TimeSpan PlanTime { get; set; }

    private int TargetsDone => misses.Count + abandoned.Count;

    public void Record(Frame frame, PoseEstimate estimate)
    {
        var truth = world.Path[steps.Count];
        var sigma = double.Sqrt(
            Enumerable.Range(0, scenario.Space.PointKind.Dimension).Sum(axis => estimate.Covariance[axis, axis]));
        NoteReturns(frame, estimate);
        steps.Add(new(frame, estimate, sigma, Evaluation.Nees.Of(estimate.Pose, estimate.Covariance, truth)));
        NoteArrivals();
        Exploration?.NoteStep(estimate.Pose.AsPose2().Position, sigma);
    }

    public void GiveUp(string reason)
    {
        abandoned.Add(new(TargetsDone + 1, steps.Count - 1, reason));
        NoteArrivals();
    }

    /// <summary>What the robot measured, to run again with other methods.</summary>
    public SlamLog ToLog() =>
        new(scenario.Name, scenario.Space, [.. steps.Select((step, number) => LogStepOf(number, step.Frame))]);

    /// <summary>A frame's only factor is the first pose's prior, which is no measurement.</summary>
    public static LogStep LogStepOf(int number, Frame frame) =>
        new(number, frame) { Time = frame.Time, AddedFactors = frame.Factors.Length };

    private void NoteArrivals()
    {
        while (Target is { } target && (steps[^1].Estimate.Pose.Position - target).Length <= scenario.Tolerance)
            misses.Add((world.Path[steps.Count - 1].Position - target).Length);
    }

    private void NoteReturns(Frame frame, PoseEstimate estimate)
    {
        var now = steps.Count;
        // With a laser, any factor but the motion is a closure.
        var closesByScan = frame.Scan is not null && estimate.Update.Kept + estimate.Update.Added > 1;
        var closesByLandmark =
            frame.Sightings.Any(sighting => now - lastSeen.GetValueOrDefault(sighting.Landmark!, now) >= LoopSteps);
        if (closesByScan || closesByLandmark)
        {
            if (now - lastReturn >= SameLoopSteps)
                loopClosures.Add(now);
            lastReturn = now;
        }
        foreach (var sighting in frame.Sightings)
            lastSeen[sighting.Landmark!] = now;
    }
}
