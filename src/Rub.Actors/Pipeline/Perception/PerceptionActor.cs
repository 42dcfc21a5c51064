using Akka.Actor;
using Rub.Actors.Robot;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.FrontEnds;

namespace Rub.Actors.Pipeline.Perception;

/// <summary>Answered by <see cref="Perceived"/> or <see cref="NotPerceived"/>.</summary>
internal sealed record Perceive(Frame Frame, FrontEnd FrontEnd, SlamState Prepared, FutureBelief? Future);

internal sealed record Perceived(Perceive Request, StepFactors Factors, FrontEnd FrontEnd);

internal sealed record NotPerceived(Perceive Request, Exception Cause);

/// <summary>Turns frames into factors.</summary>
internal sealed class PerceptionActor : ReceiveActor
{
    public PerceptionActor()
    {
        Receive<Perceive>(request =>
        {
            try
            {
                var (factors, next) = request.FrontEnd.Perceive(request.Frame.Extracted(), request.Prepared, request.Future);
                Sender.Tell(new Perceived(request, factors, next));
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
