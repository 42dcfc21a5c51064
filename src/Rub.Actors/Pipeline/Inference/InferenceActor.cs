using Akka.Actor;
using Rub.Actors.Pipeline.BeliefCache;
using Rub.Actors.Pipeline.Perception;
using Rub.Actors.Pipeline.Planner;
using Rub.Math.Planning;
using Rub.Math.Reuse;

namespace Rub.Actors.Pipeline.Inference;

/// <summary>Prepares the belief and hands it to the planner, which answers <paramref name="ReplyTo"/>.</summary>
internal sealed record PrepareAndPlan(RobotState State, IPolicy Policy, IActorRef ReplyTo);

/// <summary>Prepares the belief now, for a robot that will not say what it intends. There is no answer.</summary>
internal sealed record PrepareAhead(RobotState State);

/// <summary>Makes one change to a state. Answered by <see cref="Corrected"/> or <see cref="Refused"/>.</summary>
internal sealed record Advance(RobotState State, Input Input);

/// <summary>
/// Computes the posterior: it pulls the matching future belief from the cache, has the frame perceived against it, and
/// corrects it. It never waits for the planner. Each request names the state to start from,
/// so a restart loses only a Prepare.
/// </summary>
internal sealed class InferenceActor(IActorRef cache, IActorRef perception, IActorRef planner) : UntypedActor
{
    private SlamState? prepared;
    private (Cycle? Cycle, Input Input, IActorRef ReplyTo)? current;

    // The question whose answer is awaited: an answer to any other is from before a restart.
    private object? asked;

    public static Props Props(IActorRef cache, IActorRef perception, IActorRef planner) =>
        Akka.Actor.Props.Create(() => new InferenceActor(cache, perception, planner))
            .WithDispatcher(RubConfig.ComputeDispatcher);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case PrepareAndPlan request:
                Anticipate(request.State);
                prepared = Cycle.Prepare(Latest(request.State), request.Policy.Expected).Prepared;
                Gen0Collector.CollectIfNearlyFull();
                planner.Tell(new MakePlan(prepared, request.Policy, request.State.FrontEnd.Laser), request.ReplyTo);
                break;
            case PrepareAhead request:
                Anticipate(request.State);
                prepared = Cycle.PrepareIfNeeded(Latest(request.State), null).Prepared;
                Gen0Collector.CollectIfNearlyFull();
                break;
            case Advance request:
                Begin(request);
                break;
            case BeliefFound pulled when IsAwaited(pulled.Request):
                Perceive(pulled.Future);
                break;
            case Perceived perceived when IsAwaited(perceived.Request):
                Correct(perceived);
                break;
            case NotPerceived failure when IsAwaited(failure.Request):
                Answer(new Refused(failure.Cause));
                break;
            default:
                Unhandled(message);
                break;
        }
    }

    protected override void PreRestart(Exception reason, object message)
    {
        if (message is PrepareAndPlan request)
            request.ReplyTo.Tell(new Refused(reason));
        Answer(new Refused(reason));
        base.PreRestart(reason, message);
    }

    private RobotState Latest(RobotState state) =>
        prepared?.Identity == state.Slam.Identity ? state with { Slam = prepared } : state;

    private void Anticipate(RobotState state)
    {
        if (state.FrontEnd.Laser.Local is { IsEmpty: false, IsPrepared: false } local)
            perception.Tell(new PrepareScanMatcher(local));
    }

    private bool IsAwaited(object question) => ReferenceEquals(question, asked);

    private void Ask(IActorRef actor, object question) => actor.Tell(asked = question);

    private void Begin(Advance request)
    {
        // Set before preparing, so that a crash in that is answered.
        current = (null, request.Input, Sender);
        var isInertial = request.State.FrontEnd.Navigation.IsInertial(request.State.Slam.Space);
        var odometry = isInertial ? null : request.Input.Odometry;
        var cycle = Cycle.PrepareIfNeeded(Latest(request.State), odometry);
        (prepared, current) = (cycle.Prepared, (cycle, request.Input, Sender));
        if (odometry is null && !isInertial)
            Perceive(null);
        else
            Ask(cache, new FindBelief(prepared, odometry));
    }

    private void Perceive(FutureBelief? future)
    {
        var (cycle, input, _) = current!.Value;
        Ask(perception, new Perceive(cycle!.Expect(future), input));
    }

    private void Correct(Perceived perceived)
    {
        try
        {
            Answer(perceived.Cycle.Correct());
        }
        catch (Exception error) when (Refused.IsCallersFault(error))
        {
            Answer(new Refused(error));
        }
    }

    private void Answer(object answer)
    {
        current?.ReplyTo.Tell(answer);
        current = null;
        asked = null;
    }
}
