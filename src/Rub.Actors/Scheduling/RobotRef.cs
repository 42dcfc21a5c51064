using System.Runtime.ExceptionServices;
using Akka.Actor;
using Rub.Actors.Pipeline;
using Rub.Math.Planning;
using Rub.Perception;
using Rub.Perception.Robots;

namespace Rub.Actors.Scheduling;

/// <summary>A robot in memory, with its protocol as awaitable calls. A refusal is thrown as its cause.</summary>
internal sealed class RobotRef
{
    private readonly RobotSetup setup;

    /// <param name="sharedDispatcher">
    /// For a caller that waits for every plan and consistency check: the one that the robot and those run on too.
    /// </param>
    public RobotRef(IActorRefFactory parent, Robot initial, string? sharedDispatcher = null)
    {
        var planning = sharedDispatcher ?? RubConfig.PlanningDispatcher;
        setup = new("in memory")
        {
            Robot = new InMemoryRobot(initial),
            PlanningDispatcher = planning,
            WaitsForBackground = sharedDispatcher is not null,
        };
        var props = RobotActor.Props(setup);
        Actor = parent.ActorOf(sharedDispatcher is null ? props : props.WithDispatcher(sharedDispatcher));
    }

    public IActorRef Actor { get; }

    /// <summary>As of the last change that was done.</summary>
    public Robot State => setup.Robot!.State;

    public Task<Planned> PlanAsync(IPolicy policy, CancellationToken cancellation) =>
        AskAsync<Planned>(Plan.By(policy), cancellation);

    /// <summary>For a caller that has no use for the answer: a plan that fails is only a cache miss.</summary>
    public Task TryPlanAsync(IPolicy policy, CancellationToken cancellation) =>
        Actor.Ask(Plan.By(policy), timeout: null, cancellation);

    public async Task<StepOutput> ChangeAsync(Input input, CancellationToken cancellation)
    {
        var done = await AskAsync<Done>(Change.By(input), cancellation).ConfigureAwait(false);
        return new(done.Robot!.State, done.Result!);
    }

    /// <summary>Gives the state once a check of all outliers has nothing more to change.</summary>
    public async Task<Robot> FinishChecksAsync(CancellationToken cancellation) =>
        (await AskAsync<Done>(new FinishChecks(), cancellation).ConfigureAwait(false)).Robot!.State;

    private async Task<T> AskAsync<T>(Command command, CancellationToken cancellation)
    {
        var answer = await Actor.Ask(command, timeout: null, cancellation).ConfigureAwait(false);
        if (answer is Refused refused)
            ExceptionDispatchInfo.Throw(refused.Cause);
        return (T)answer;
    }
}
