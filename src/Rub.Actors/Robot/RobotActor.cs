using Akka.Actor;
using Rub.Actors.Pipeline.Inference;

namespace Rub.Actors.Robot;

/// <summary>One robot. It supervises the four phases' actors, and takes one step at a time through them.</summary>
internal sealed class RobotActor : ReceiveActor, IWithUnboundedStash
{
    private readonly IActorRef inference;
    private RobotState state;

    public RobotActor(RobotState initial)
    {
        state = initial;
        inference = PhaseActors.Start(Context);
        Receive<object>(OnMessage);
    }

    public IStash Stash { get; set; } = null!;

    /// <summary>Who waits for the step that is being computed.</summary>
    private IActorRef? Stepping { get; set; }

    public static Props Props(RobotState initial) => Akka.Actor.Props.Create(() => new RobotActor(initial));

    protected override SupervisorStrategy SupervisorStrategy() => RubConfig.RestartChildren(Context.System);

    private void OnMessage(object message)
    {
        switch (message)
        {
            case GetState:
                Sender.Tell(state);
                break;
            case Plan or TakeStep when Stepping is not null:
                Stash.Stash();
                break;
            case Plan plan:
                inference.Tell(new PrepareAndPlan(state, plan.Policy, Sender));
                break;
            case TakeStep step:
                Stepping = Sender;
                inference.Tell(new Advance(state, step.Frame));
                break;
            case StepTaken or Refused when Stepping is not null:
                state = (message as StepTaken)?.State ?? state;
                Stepping.Tell(message);
                Stepping = null;
                Stash.UnstashAll();
                break;
            default:
                Unhandled(message);
                break;
        }
    }
}
