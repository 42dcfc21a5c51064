using Akka.Actor;

namespace Rub.Actors.Pipeline.Planner;

/// <summary>Evaluates one candidate action of each plan.</summary>
internal sealed class CandidateActor : ReceiveActor
{
    public CandidateActor()
    {
        Receive<Evaluate>(request =>
        {
            try
            {
                Sender.Tell(new Evaluated(request, request.Candidate.Evaluate(), null));
            }
            catch (Exception error)
            {
                Sender.Tell(new Evaluated(request, null, error));
                if (!Refused.IsCallersFault(error))
                    throw;
            }
        });
    }

    public static Props Props() => Akka.Actor.Props.Create(() => new CandidateActor());
}
