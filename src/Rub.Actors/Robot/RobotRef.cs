using System.Runtime.ExceptionServices;
using Akka.Actor;
using Rub.Actors.Pipeline;
using Rub.Actors.Pipeline.Planner;
using Rub.Math.Planning;

namespace Rub.Actors.Robot;

/// <summary>A robot in memory, with its protocol as awaitable calls. A refusal is thrown as its cause.</summary>
internal sealed class RobotRef
{
    private readonly RobotSetup setup;

    // A caller that shares the actors' dispatcher goes on there.
    private readonly bool resumesInContext;

    /// <param name="sharedDispatcher">For a caller that waits for every plan: the one that it, the robot and the planner all run on.</param>
    public RobotRef(IActorRefFactory parent, RobotState initial, string? sharedDispatcher = null)
    {
        setup = new("in memory") { Robot = new InMemoryRobot(initial), PlanningDispatcher = sharedDispatcher ?? RubConfig.PlanningDispatcher };
        var props = RobotActor.Props(setup);
        Actor = parent.ActorOf(sharedDispatcher is null ? props : props.WithDispatcher(sharedDispatcher));
        resumesInContext = sharedDispatcher is not null;
    }

    public IActorRef Actor { get; }

    /// <summary>As of the last change that was done.</summary>
    public RobotState State => setup.Robot!.State;

    public Task<Planned> PlanAsync(IPolicy policy, CancellationToken cancellation) => AskAsync<Planned>(Plan.By(policy), cancellation);

    /// <summary>For a caller that has no use for the answer: a plan that fails is only a cache miss.</summary>
    public Task TryPlanAsync(IPolicy policy, CancellationToken cancellation) => Actor.Ask(Plan.By(policy), timeout: null, cancellation);

    public async Task<Corrected> ChangeAsync(Input input, CancellationToken cancellation)
    {
        var done = await AskAsync<Done>(Change.By(input), cancellation).ConfigureAwait(resumesInContext);
        return new(done.Robot!.State, done.Result!);
    }

    private async Task<T> AskAsync<T>(Command command, CancellationToken cancellation)
    {
        var answer = await Actor.Ask(command, timeout: null, cancellation).ConfigureAwait(resumesInContext);
        if (answer is Refused refused)
            ExceptionDispatchInfo.Throw(refused.Cause);
        return (T)answer;
    }
}
