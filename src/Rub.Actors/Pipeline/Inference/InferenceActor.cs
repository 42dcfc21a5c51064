using Akka.Actor;
using Rub.Actors.Pipeline.BeliefCache;
using Rub.Actors.Pipeline.Perception;
using Rub.Actors.Pipeline.Planner;
using Rub.Actors.Robot;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;

namespace Rub.Actors.Pipeline.Inference;

/// <summary>Prepares the belief and hands it to the planner, which answers <paramref name="ReplyTo"/>.</summary>
internal sealed record PrepareAndPlan(RobotState State, IPolicy Policy, IActorRef ReplyTo);

/// <summary>Prepares the belief now, for a robot that will not say what it intends. There is no answer.</summary>
internal sealed record PrepareAhead(RobotState State);

/// <summary>Takes one step from a state. Answered by <see cref="StepTaken"/> or <see cref="Refused"/>.</summary>
internal sealed record Advance(RobotState State, Frame Frame);

/// <summary>
/// Computes the posterior: it pulls the matching future belief from the cache, has the frame perceived against it, and
/// corrects it. It never waits for the planner. Each request names the state to start from, so a restart loses only a Prepare.
/// </summary>
internal sealed class InferenceActor : ReceiveActor
{
    private readonly IActorRef perception;
    private SlamState? prepared;
    private (Advance Request, IActorRef ReplyTo)? current;

    // The question whose answer is awaited: an answer to any other is from before a restart.
    private object? asked;

    public InferenceActor(IActorRef cache, IActorRef perception, IActorRef planner)
    {
        this.perception = perception;
        Receive<PrepareAndPlan>(request =>
        {
            prepared = Phases.Prepare(Latest(request.State), request.Policy.Expected);
            planner.Tell(new MakePlan(prepared, request.Policy), request.ReplyTo);
        });
        Receive<PrepareAhead>(request => prepared = Phases.Prepare(request.State.Slam));
        Receive<Advance>(request =>
        {
            current = (request, Sender);
            prepared = Latest(request.State) is { IsPrepared: true } ready
                ? ready
                : Phases.Prepare(request.State.Slam, request.Frame.Odometry);
            if (request.Frame.Odometry is { } odometry)
                Ask(cache, new Pull(prepared, odometry));
            else
                Perceive(null);
        });
        Receive<Pulled>(pulled => IsAwaited(pulled.Request), pulled => Perceive(pulled.Future));
        Receive<Perceived>(perceived => IsAwaited(perceived.Request), Correct);
        Receive<NotPerceived>(failure => IsAwaited(failure.Request), failure => Answer(new Refused(failure.Cause)));
    }

    public static Props Props(IActorRef cache, IActorRef perception, IActorRef planner) =>
        Akka.Actor.Props.Create(() => new InferenceActor(cache, perception, planner)).WithDispatcher(RubConfig.ComputeDispatcher);

    protected override void PreRestart(Exception reason, object message)
    {
        if (message is PrepareAndPlan request)
            request.ReplyTo.Tell(new Refused(reason));
        Answer(new Refused(reason));
        base.PreRestart(reason, message);
    }

    private SlamState Latest(RobotState state) => prepared?.Identity == state.Slam.Identity ? prepared : state.Slam;

    private bool IsAwaited(object question) => ReferenceEquals(question, asked);

    private void Ask(IActorRef actor, object question) => actor.Tell(asked = question);

    private void Perceive(FutureBelief? future)
    {
        var request = current!.Value.Request;
        Ask(perception, new Perceive(request.Frame, request.State.FrontEnd, future?.Prepared ?? prepared!, future));
    }

    private void Correct(Perceived perceived)
    {
        try
        {
            var (posterior, applied, report) = Phases.Correct(
                perceived.Request.Prepared, perceived.Request.Future, perceived.Factors);
            Answer(new StepTaken(new(posterior, perceived.FrontEnd), applied, report));
        }
        catch (Exception error) when (Refused.IsCallersFault(error))
        {
            Answer(new Refused(error));
        }
    }

    private void Answer(object answer)
    {
        current?.ReplyTo.Tell(answer);
        (current, asked) = (null, null);
    }
}
