using Akka.Actor;
using Rub.Actors.Pipeline.BeliefCache;
using Rub.Actors.Pipeline.Perception;
using Rub.Actors.Pipeline.Planner;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.FrontEnds;
using Rub.Perception.Robots;

namespace Rub.Actors.Pipeline.Inference;

/// <summary>Prepares the belief and hands it to the planner, which answers <paramref name="ReplyTo"/>.</summary>
/// <param name="Found">What a search has found, which the next step will bring.</param>
internal sealed record PrepareAndPlan(Robot State, IPolicy Policy, IActorRef ReplyTo, ISearchResult? Found = null);

/// <summary>
/// Prepares the belief now, for a robot that will not say what it intends, or whose search has just ended. There is no
/// answer.
/// </summary>
internal sealed record PrepareAhead(Robot State, ISearchResult? Found = null);

/// <summary>Makes one change to a state. Answered by <see cref="StepOutput"/> or <see cref="Refused"/>.</summary>
internal sealed record Advance(Robot State, Input Input);

/// <summary>
/// Computes the posterior: it gets the matching future belief from the cache, has the frame perceived against it, and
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
                PrepareFrontEnds(request.State);
                prepared = Cycle.Prepare(request.State.Latest(prepared), request.Policy.Expected)
                    .Foresee(request.Found).Prepared;
                Gen0Collector.CollectIfNearlyFull();
                planner.Tell(new MakePlan(prepared, request.Policy, request.State.Perception), request.ReplyTo);
                break;
            case PrepareAhead request:
                PrepareFrontEnds(request.State);
                prepared = Cycle.PrepareIfNeeded(request.State.Latest(prepared), null).Foresee(request.Found).Prepared;
                Gen0Collector.CollectIfNearlyFull();
                break;
            case Advance request:
                Begin(request);
                break;
            case BeliefFound found when IsAwaited(found.Request):
                Perceive(found.Future);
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

    private void PrepareFrontEnds(Robot state)
    {
        if (state.Perception.NeedsPreparing)
            perception.Tell(new PrepareFrontEnds(state.Perception));
    }

    private bool IsAwaited(object question) => ReferenceEquals(question, asked);

    private void Ask(IActorRef actor, object question)
    {
        asked = question;
        actor.Tell(question);
    }

    private void Begin(Advance request)
    {
        // Set before preparing, so that a crash in that is answered.
        current = (null, request.Input, Sender);
        var query = BeliefQuery.For(request.State, request.Input);
        var cycle = Cycle.PrepareIfNeeded(request.State.Latest(prepared), query?.Odometry);
        prepared = cycle.Prepared;
        current = (cycle, request.Input, Sender);
        if (query is null)
            Perceive(null);
        else
            Ask(cache, new FindBelief(prepared, query.Value));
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
        catch (Exception error) when (CallerInput.IsCallersFault(error))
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
