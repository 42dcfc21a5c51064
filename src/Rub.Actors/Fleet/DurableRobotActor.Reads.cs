using Akka.Actor;
using Rub.Actors.Pipeline.Inference;
using Rub.Actors.Pipeline.Planner;
using Rub.Actors.Robot;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

// What changes nothing in the store: reading and planning. No step waits for either.
internal sealed partial class DurableRobotActor
{
    private readonly List<Call> plans = [];
    private IActorRef? reader;
    private int plannedStep = -1, mapReads;

    private static bool IsPlan(Call call) => call.Request.KindCase is Request.KindOneofCase.Plan or Request.KindOneofCase.Intent;

    private void Read(Call call)
    {
        if (robot is null)
            call.Answer(Problem.NoSuchRobot(Id));
        else if (call.Request.Status is not null)
            call.Answer(new Reply { Status = robot.Status() });
        else if (call.Request.Events is not null)
            subscribers.Add(call, robot);
        else if (call.Request.Map is not null && mapReads >= fleet.Settings.MaxQueuedRequests)
            call.Answer(Problem.TooMany($"{mapReads} reads of this robot's map are waiting already"));
        else if (call.Request.IsRead)
        {
            mapReads++;
            (reader ??= Context.Watch(Context.ActorOf(MapReaderActor.Props(), "reader"))).Tell(new ReadMap(call, robot));
        }
        else
            call.Answer(Problem.Of(System.Net.HttpStatusCode.NotImplemented, "the request is from a newer version of Rub"));
    }

    private void Plan(Call call)
    {
        var (state, policy) = (Existing.State, PlanDecoder.Decode(call.Request, Existing, fleet.Settings));
        plannedStep = state.Slam.Step + 1;
        plans.Add(call);
        Inference.Ask<object>(replyTo => new PrepareAndPlan(state, policy, replyTo), fleet.Settings.RequestTimeout, default)
            .PipeTo(Self, success: answer => new PlanDone(call, answer), failure: e => new PlanDone(call, new Refused(e)));
    }

    private void OnPlanDone(PlanDone done)
    {
        plans.Remove(done.Call);
        var reply = done.Answer switch
        {
            Planned planned => PlanDecoder.Answer(planned),
            Refused { Cause: var cause } when Refused.IsCallersFault(cause) => Refusals.Explain(cause, Existing, new()).ToReply(),
            _ => Problem.Unavailable("the planner failed").ToReply(),
        };
        done.Call.Answer(reply);
        if (reply.Plan is { } plan)
            subscribers.Publish(Existing, plan);
    }

    private sealed record PlanDone(Call Call, object Answer);
}
