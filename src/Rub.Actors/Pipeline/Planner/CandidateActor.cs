using Akka.Actor;
using Rub.Perception.Robots;

namespace Rub.Actors.Pipeline.Planner;

/// <summary>Evaluates one candidate action of each plan.</summary>
internal sealed class CandidateActor : UntypedActor
{
    public static Props Props() => Akka.Actor.Props.Create(() => new CandidateActor());

    protected override void OnReceive(object message)
    {
        if (message is not Evaluate request)
        {
            Unhandled(message);
            return;
        }
        try
        {
            Sender.Tell(new Evaluated(request, request.Candidate.Evaluate(), null));
        }
        catch (Exception error)
        {
            Sender.Tell(new Evaluated(request, null, error));
            if (!CallerInput.IsCallersFault(error))
                throw;
        }
    }
}
