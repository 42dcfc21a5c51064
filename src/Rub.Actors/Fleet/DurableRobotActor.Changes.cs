using Akka.Actor;
using Akka.Event;
using Rub.Actors.Pipeline.Inference;
using Rub.Actors.Robot;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception;

namespace Rub.Actors.Fleet;

// Creating, stepping and deleting.
internal sealed partial class DurableRobotActor
{
    private const int AttemptsAtAStep = 3;

    private IActorRef? inference;
    private PendingStep? step;

    private IActorRef Inference => inference ??= PhaseActors.Start(Context, RubConfig.PlanningDispatcher);

    private bool IsStored => robot is not null || loading.Source == LoadFrom.Nothing;

    private DurableRobot Existing => robot ?? throw Problem.NoSuchRobot(Id).ToException();

    private void Start()
    {
        var call = current!;
        switch (call.Request)
        {
            case { Create: { } body }:
                Create(body);
                break;
            case { Step: { } numbered }:
                Step(numbered.Number, numbered.Body);
                break;
            case { Delete: not null } when !IsStored:
                AskCatalog(new() { Unregister = new() });
                break;
            case { Delete: not null }:
                journal.Tell(new Append(new RobotDeleted(), null));
                break;
            default:
                if (IsPlan(call))
                    Plan(call);
                else
                    Read(call);
                current = null;
                break;
        }
    }

    private void Create(CreateBody body)
    {
        var fingerprint = DurableRobot.Fingerprint(body);
        var (settings, first) = CreateDecoder.Decode(body, fleet.Settings);
        if (robot is null)
            Compute(new(DurableRobot.Start(settings), first, fingerprint, body.HasTime ? body.Time : null));
        else
            Repeat(0, fingerprint, $"robot '{Id}' exists, and was created with another body");
    }

    private void Step(int number, StepBody body)
    {
        var (last, fingerprint) = (Existing.Step, DurableRobot.Fingerprint(body));
        if (number > last + 1)
            throw Problem.Conflict($"step {number} leaves a gap: the next step is {last + 1}", last + 1).ToException();
        if (number <= last)
            Repeat(number, number == 0 ? null : fingerprint,
                $"step {number} was taken with another body: the next step is {last + 1}");
        else
            Compute(new(Existing, new StepDecoder(Existing.Settings, number, fleet.Settings).Decode(body), fingerprint,
                body.HasTime ? body.Time : null));
    }

    private void Repeat(int number, ulong? fingerprint, string otherwise) => Finish(
        Existing.ReceiptOf(number).Fingerprint == fingerprint
            ? new() { Step = Existing.AnswerTo(number) }
            : Problem.Conflict(otherwise, Existing.Step + 1).ToReply());

    private void Compute(PendingStep pending)
    {
        step = pending;
        Inference.Tell(new Advance(pending.From.State, pending.Frame));
    }

    private void OnStepTaken(StepTaken taken)
    {
        var pending = step!;
        Append append;
        try
        {
            var (record, next) = pending.From.Record(taken, pending.Fingerprint, pending.Time);
            append = new(record, next);
        }
        catch (Exception error) when (Refused.IsCallersFault(error))
        {
            OnRefused(error);
            return;
        }
        step = null;
        if (robot is null && !FleetWarmUp.Owns(Id))
        {
            AskCatalog(new() { Register = new() }, append);
            return;
        }
        journal.Tell(append);
        // A robot that plans is prepared for the action that it names; any other is prepared now, beside the write.
        if (plannedStep != taken.State.Slam.Step)
            Inference.Tell(new PrepareAhead(taken.State));
    }

    private void OnRefused(Exception cause)
    {
        var pending = step!;
        step = null;
        if (Refused.IsCallersFault(cause))
            Finish(Refusals.Explain(cause, pending.From, pending.Frame).ToReply());
        else if (pending.Attempt < AttemptsAtAStep)
            // The child that crashed has been restarted, and the durable state is whole.
            Compute(pending with { Attempt = pending.Attempt + 1 });
        else
        {
            log.Error(
                cause, "Step {Step} of robot {Robot} keeps failing, so the robot is loaded again", pending.From.Step + 1, Id);
            Retire(Problem.Unavailable("the step failed inside the service").ToReply());
        }
    }

    private void OnAppended(DurableRobot? next)
    {
        if (next is null)
        {
            AskCatalog(new() { Unregister = new() });
            return;
        }
        Hold(next);
        var answer = next.AnswerTo(next.Step);
        Finish(next.Step == 0 ? new() { Created = answer } : new() { Step = answer });
        subscribers.Publish(next, null);
        if (!FleetWarmUp.Owns(Id))
            fleet.Metrics.StepAcknowledged(answer.Update);
    }

    private void AskCatalog(Request request, Append? creation = null)
    {
        var call = current!;
        request.Robot = Id;
        fleet.Gateway.SendAsync(request).PipeTo(Self, success: reply => new CatalogReplied(call, reply, creation));
    }

    private void OnCatalogReply(CatalogReplied replied)
    {
        if (replied.Creation is { } creation && replied.Reply.Problem is null)
            journal.Tell(creation);
        else if (IsStored)
            Retire(replied.Reply);
        else
            Finish(replied.Reply.Problem is null ? Problem.NoSuchRobot(Id).ToReply() : replied.Reply);
    }

    /// <param name="Creation">A new robot's first event, to be written if the catalog has room.</param>
    private sealed record CatalogReplied(Call Call, Reply Reply, Append? Creation);

    private sealed record PendingStep(DurableRobot From, Frame Frame, ulong Fingerprint, double? Time, int Attempt = 1);
}
