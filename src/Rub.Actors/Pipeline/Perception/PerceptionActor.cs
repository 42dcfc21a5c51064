using Akka.Actor;
using Rub.Perception.FrontEnds;
using Rub.Perception.Robots;

namespace Rub.Actors.Pipeline.Perception;

/// <summary>Answered by <see cref="Perceived"/> or <see cref="NotPerceived"/>.</summary>
internal sealed record Perceive(Cycle Cycle, Input Input);

internal sealed record Perceived(Perceive Request, Cycle Cycle);

internal sealed record NotPerceived(Perceive Request, Exception Cause);

/// <summary>Has the front ends fill their caches for the next frame. There is no answer.</summary>
internal sealed record PrepareFrontEnds(PerceptionState Perception);

/// <summary>Turns frames into amendments.</summary>
internal sealed class PerceptionActor : UntypedActor
{
    public static Props Props() =>
        Akka.Actor.Props.Create(() => new PerceptionActor()).WithDispatcher(RubConfig.ComputeDispatcher);

    protected override void OnReceive(object message)
    {
        if (message is Perceive request)
            Answer(request);
        else if (message is PrepareFrontEnds coming)
            coming.Perception.Prepare();
        else
            Unhandled(message);
    }

    private void Answer(Perceive request)
    {
        try
        {
            Sender.Tell(new Perceived(request, request.Cycle.Perceive(request.Input)));
        }
        catch (Exception error)
        {
            Sender.Tell(new NotPerceived(request, error));
            if (!CallerInput.IsCallersFault(error))
                throw;
        }
    }
}
