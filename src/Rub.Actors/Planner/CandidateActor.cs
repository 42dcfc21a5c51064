using Akka.Actor;
using Rub.Actors.Robot;

namespace Rub.Actors.Planner;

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
            catch (Exception error) when (Refused.IsCallersFault(error))
            {
                Sender.Tell(new Evaluated(request, null, error));
            }
        });
    }

    public static Props Props() => Akka.Actor.Props.Create(() => new CandidateActor()).WithDispatcher(RubConfig.ComputeDispatcher);

    protected override void PreRestart(Exception reason, object message)
    {
        if (message is Evaluate request)
            Sender.Tell(new Evaluated(request, null, reason));
        base.PreRestart(reason, message);
    }
}
