using Akka.Actor;
using Akka.Event;
using Rub.Actors.Pipeline;
using Rub.Actors.Pipeline.Inference;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Robots;

namespace Rub.Actors.Scheduling;

/// <summary>
/// One robot. Commands wait in a queue; each change is computed by the phases' actors, then written if there is a
/// journal, and then acknowledged. Plans, consistency checks and searches are only started here, so no step waits for
/// one.
/// </summary>
/// <remarks>
/// Neither it nor the phases' actors are ReceiveActors, which compile a table of handlers at their start and at every
/// change of state: that costs more than a small step.
/// </remarks>
internal sealed class RobotActor : UntypedActor, IWithTimers
{
    private const int MaxAttempts = 3;

    private readonly ILoggingAdapter log = Context.GetLogger();
    private readonly RobotSetup setup;
    private readonly IActorRef? journal;
    private readonly ConsistencyScheduler checks;
    private readonly SearchScheduler searches;

    // The first is the one under way, if any is.
    private readonly Queue<(Command Command, IActorRef ReplyTo)> queue = [];
    private IActorRef? inference;
    private bool hasPlanned, hasChanged;
    private FinishChecks? finishing;

    public RobotActor(RobotSetup setup)
    {
        this.setup = setup;
        checks = new(setup, Context.System, Self);
        searches = new(setup, Context.System, Self);
        journal = setup.Journal is { } props ? Context.ActorOf(props, "journal") : null;
        if (journal is not null)
            Become(Loading);
    }

    public ITimerScheduler Timers { get; set; } = null!;

    // A robot that is only read starts no phases.
    private IActorRef Inference => inference ??= PhaseActors.Start(Context, setup.PlanningDispatcher);

    public static Props Props(RobotSetup setup) => Akka.Actor.Props.Create(() => new RobotActor(setup));

    protected override SupervisorStrategy SupervisorStrategy() => RubConfig.RestartChildren(Context.System);

    protected override void PostStop()
    {
        // With a journal, the parent answers: it knows whether a new actor will follow.
        while (journal is null && queue.Count > 0)
            Refuse(null, new InvalidOperationException("the robot's actors stopped before this was done"));
    }

    /// <summary>
    /// A phase that has been stopped for good is replaced by a restart, which the robot's state outlives.
    /// </summary>
    protected override void Unhandled(object message)
    {
        if (message is Terminated stopped)
            throw new InvalidOperationException($"{stopped.ActorRef.Path.Name} has stopped");
        base.Unhandled(message);
    }

    protected override void OnReceive(object message) => Ready(message);

    private void Loading(object message)
    {
        if (message is Loaded loaded)
        {
            setup.Robot = loaded.Robot;
            Context.Parent.Tell(loaded);
            TakeNext();
        }
        else
            InAnyState(message);
    }

    private void Ready(object message)
    {
        InAnyState(message);
        if (message is Command or TaskFinished or IdleTimeout)
            TakeNext();
    }

    private UntypedReceive Computing(Proposal proposal, int attempt) => message =>
    {
        if (message is StepOutput corrected)
            Keep(proposal, corrected);
        else if (message is Refused refused)
            OnNotComputed(proposal, attempt, refused.Cause);
        else
            InAnyState(message);
    };

    private UntypedReceive Writing(Proposal? proposal, AmendmentResult? result) => message =>
    {
        if (message is Written written)
            Acknowledge(written.Robot, result);
        else if (message is Refused refused)
        {
            Refuse(proposal, refused.Cause);
            TakeNext();
        }
        else
            InAnyState(message);
    };

    private UntypedReceive WritingDecision(AmendmentResult result) => message =>
    {
        if (message is Written { Robot: { } robot })
        {
            setup.Robot = robot;
            Context.Parent.Tell(new InliersRevised(robot, result));
        }
        else if (message is Refused refused)
            log.Error(
                refused.Cause, "A review of robot {Robot} could not be stored, so its decisions stand", setup.Name);
        else
        {
            InAnyState(message);
            return;
        }
        TakeNext();
    };

    /// <summary>Waits to be stopped. The parent answers for it.</summary>
    private void Retired(object message)
    {
    }

    /// <summary>What every state but the retired one does alike.</summary>
    private void InAnyState(object message)
    {
        if (message is Command command)
            queue.Enqueue((command, Sender));
        else if (message is StoreFailed failure)
            Fail(failure.Cause, inStore: true);
        else if (message is TaskFinished finished)
            OnTaskFinished(finished);
        else if (message is IdleTimeout)
            checks.RequestCheck();
        else
            Unhandled(message);
    }

    private void OnTaskFinished(TaskFinished finished)
    {
        if (finished.Failure is { } cause)
            log.Error(cause, "Robot {Robot}: {Consequence}", setup.Name, finished.Consequence);
        finished.Deliver();
    }

    /// <summary>Goes down the queue until a command has to be waited for.</summary>
    private void TakeNext()
    {
        while (!IsWritingDecision())
        {
            if (hasChanged && !checks.BlocksCommands)
                searches.Advance(setup.Robot!.State);
            if (checks.BlocksCommands || searches.BlocksCommands || !queue.TryPeek(out var next))
            {
                if (searches.TakeNews() is { } found)
                    Inference.Tell(new PrepareAhead(setup.Robot!.State, found));
                Become(Ready);
                return;
            }
            try
            {
                if (Start(next.Command, next.ReplyTo))
                    return;
                queue.Dequeue();
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                Refuse(null, error);
            }
        }
    }

    /// <summary>
    /// Lets checks go on, and takes a decision that is ready. A robot that has only been loaded keeps its old ones.
    /// </summary>
    private bool IsWritingDecision()
    {
        while (hasChanged && checks.Advance(setup.Robot!.State) is { } decided)
        {
            LogWarnings(setup.Robot.State.Slam, decided.Result);
            if (!setup.WaitsForBackground)
                Inference.Tell(new PrepareAhead(decided.Robot));
            if (journal is not null)
            {
                journal.Tell(new AppendInlierDecision(setup.Robot, decided));
                Become(WritingDecision(decided.Result));
                return true;
            }
            setup.Robot = new InMemoryRobot(decided.Robot);
        }
        return false;
    }

    /// <returns>Whether the command is still under way.</returns>
    private bool Start(Command command, IActorRef replyTo)
    {
        if (setup is { InSite: { } inSite, Robot: { } robot })
            setup.Robot = inSite(robot);
        switch (command)
        {
            case Plan plan:
                var policy = plan.PolicyFor(setup.Robot);
                Inference.Tell(new PrepareAndPlan(setup.Robot!.State, policy, replyTo, searches.Result));
                hasPlanned = true;
                return false;
            case Change change when change.Propose(setup.Robot) is { } proposal:
                Compute(proposal, attempt: 1);
                return true;
            case FinishChecks finish when !ReferenceEquals(finish, finishing):
                finishing = finish;
                checks.RequestFullCheck();
                TakeNext();
                return true;
            case Delete when journal is not null:
                journal.Tell(new Erase());
                Become(Writing(null, null));
                return true;
            default:
                replyTo.Tell(new Done(command, setup.Robot, null));
                return false;
        }
    }

    private void Compute(Proposal proposal, int attempt)
    {
        Inference.Tell(new Advance(proposal.From.State, searches.WithResult(proposal.Input)));
        Become(Computing(proposal, attempt));
    }

    private void OnNotComputed(Proposal proposal, int attempt, Exception cause)
    {
        var isOurFault = !CallerInput.IsCallersFault(cause);
        if (searches.Withhold())
            Compute(proposal, attempt);
        // A child that crashed has been restarted, and the robot is whole.
        else if (isOurFault && attempt < MaxAttempts)
            Compute(proposal, attempt + 1);
        else if (isOurFault && journal is not null)
            Fail(cause, inStore: false);
        else
        {
            Refuse(proposal, cause);
            TakeNext();
        }
    }

    private void Keep(Proposal proposal, StepOutput corrected)
    {
        LogWarnings(proposal.From.State.Slam, corrected.Result);
        journal?.Tell(new Append(proposal, corrected));
        // A robot that plans is prepared for the action that it names; any other is prepared now, beside the write.
        if (!hasPlanned)
            Inference.Tell(new PrepareAhead(corrected.Robot));
        hasPlanned = false;
        if (journal is null)
            Acknowledge(new InMemoryRobot(corrected.Robot), corrected.Result);
        else
            Become(Writing(proposal, corrected.Result));
    }

    private void Acknowledge(IRobot? robot, AmendmentResult? result)
    {
        if (result is not null)
            RecordForChecks(robot!.State.Slam, result);
        setup.Robot = robot;
        var (command, replyTo) = queue.Dequeue();
        replyTo.Tell(new Done(command, robot, result));
        if (robot is null)
            Become(Retired);
        else
            TakeNext();
    }

    private void RecordForChecks(SlamState after, AmendmentResult result)
    {
        hasChanged = true;
        if (setup.Robot is { } before)
            checks.RecordChange(before.State.Slam, result);
        if (!setup.WaitsForBackground && checks.HasWork(after))
            Timers.StartSingleTimer(nameof(IdleTimeout), new IdleTimeout(), checks.IdleDelay);
    }

    private void Refuse(Proposal? proposal, Exception cause)
    {
        var (command, replyTo) = queue.Dequeue();
        replyTo.Tell(new CommandRefused(command, proposal, cause));
    }

    private void Fail(Exception cause, bool inStore)
    {
        Context.Parent.Tell(new RobotFailed(cause, inStore));
        Become(Retired);
    }

    private void LogWarnings(SlamState before, AmendmentResult result)
    {
        var after = result.Posterior;
        var count = after.AbandonedRelinearizations - before.AbandonedRelinearizations;
        if (count > 0)
            log.Warning(
                "Robot {Robot} gave up relinearising {Count} variables: the map has no solution at their new values",
                setup.Name,
                count);
        if (after.AbandonedReductions > before.AbandonedReductions)
            log.Warning(
                "Robot {Robot} retains more than it should: the map has no solution without its old poses", setup.Name);
        var exhausted = after.Outliers.ExhaustedReviews;
        if (exhausted > before.Outliers.ExhaustedReviews && long.IsPow2(exhausted))
            log.Warning("Reviews of robot {Robot} have run out of effort, so some verdicts may be wrong", setup.Name);
        if (after.Outliers.UntestedCount > 0 && before.Outliers.UntestedCount == 0)
            log.Warning("False closures seem to have collapsed the map of robot {Robot}; do not trust it", setup.Name);
        if (after.Options.Settle && !result.Report.Settled)
            log.Warning("The answer of robot {Robot} at step {Step} did not settle", setup.Name, after.Step);
    }

    private sealed record IdleTimeout;
}
