using Akka.Actor;

namespace Rub.Actors.Pipeline.Perception;

/// <summary>Answered by <see cref="Perceived"/> or <see cref="NotPerceived"/>.</summary>
internal sealed record Perceive(Cycle Cycle, Input Input);

internal sealed record Perceived(Perceive Request, Cycle Cycle);

internal sealed record NotPerceived(Perceive Request, Exception Cause);

/// <summary>Turns frames into amendments.</summary>
internal sealed class PerceptionActor : ReceiveActor
{
    public PerceptionActor()
    {
        Receive<Perceive>(request =>
        {
            try
            {
                Sender.Tell(new Perceived(request, request.Cycle.Perceive(request.Input)));
            }
            catch (Exception error)
            {
                Sender.Tell(new NotPerceived(request, error));
                if (!Refused.IsCallersFault(error))
                    throw;
            }
        });
    }

    public static Props Props() =>
        Akka.Actor.Props.Create(() => new PerceptionActor()).WithDispatcher(RubConfig.ComputeDispatcher);
}
