using Rub.Math.Factors;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Simulation;

/// <summary>Runs the phases one after another, without actors.</summary>
internal sealed class PlainRobot(Scenario scenario, SlamOptions options = null) : ISimulatedRobot
{
    private PerceptionState perception = new RobotSpec(scenario.Space).StartPerception();
    private FutureBelief future;

    public SlamState State { get; private set; } =
        SlamState.Start(scenario.Space, (options ?? new()) with { Sensor = scenario.Sensor });

    /// <summary>From this step on it sees nothing.</summary>
    public int BlindFrom { get; init; } = int.MaxValue;

    public List<Factor> Factors { get; } = [];

    public Task<NextMove> PlanAsync(GoalPolicy policy, CancellationToken cancellation)
    {
        State = Phases.Prepare(State);
        future =
            policy.Propose(State).Select(candidate => candidate.Evaluate()).MinBy(evaluation => evaluation.Cost).Future;
        return Task.FromResult(new NextMove(future.Action.Delta));
    }

    public Task RevealFrameAsync(Motion action, Frame coming, CancellationToken cancellation)
    {
        future = new Oracle(action, coming, perception.Landmarks).Predict(State);
        return Task.CompletedTask;
    }

    public Task<PoseEstimate> StepAsync(Frame frame, CancellationToken cancellation)
    {
        (var step, perception) = perception.Perceive(
            State.Step + 1 < BlindFrom ? frame : frame with { Sightings = [] }, State);
        var result = Phases.Amend(State, step, future);
        State = result.Posterior;
        Factors.AddRange(result.Applied.NewFactors);
        Factors.RemoveAll(result.RemovedFactors.Contains);
        return Task.FromResult(new PoseEstimate(State.Pose, State.Belief.Covariance(State.PoseKey), result.Report));
    }
}
