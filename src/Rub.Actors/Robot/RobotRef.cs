using System.Runtime.ExceptionServices;
using Akka.Actor;
using Rub.Actors.Pipeline.Planner;
using Rub.Math.Planning;
using Rub.Perception;

namespace Rub.Actors.Robot;

/// <summary>A robot's protocol as awaitable calls. A refusal is thrown as its cause.</summary>
internal sealed class RobotRef(IActorRef actor)
{
    public IActorRef Actor => actor;

    public Task<Planned> PlanAsync(IPolicy policy, CancellationToken cancellation) =>
        AskAsync<Planned>(new Plan(policy), cancellation);

    /// <summary>For a caller that has no use for the answer: a plan that fails is only a cache miss.</summary>
    public Task TryPlanAsync(IPolicy policy, CancellationToken cancellation) =>
        actor.Ask(new Plan(policy), timeout: null, cancellation);

    public Task<StepTaken> StepAsync(Frame frame, CancellationToken cancellation) =>
        AskAsync<StepTaken>(new TakeStep(frame), cancellation);

    private async Task<T> AskAsync<T>(object request, CancellationToken cancellation)
    {
        var answer = await actor.Ask(request, timeout: null, cancellation).ConfigureAwait(false);
        if (answer is Refused refused)
            ExceptionDispatchInfo.Throw(refused.Cause);
        return (T)answer;
    }
}
