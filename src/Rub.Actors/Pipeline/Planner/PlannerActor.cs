using System.Runtime.InteropServices;
using Akka.Actor;
using Rub.Actors.Pipeline.BeliefCache;
using Rub.Math.Planning;
using Rub.Perception.PathPlanning;
using Rub.Perception.Robots;

namespace Rub.Actors.Pipeline.Planner;

/// <summary>Gives each candidate action to a child of its own, and each belief that comes back to the cache.</summary>
internal sealed class PlannerActor(IActorRef cache) : UntypedActor
{
    private readonly List<IActorRef> candidates = [];
    private readonly HashSet<PendingPlan> pending = [];
    private PlannerMemory memory = PlannerMemory.None;

    public static Props Props(IActorRef cache) => Akka.Actor.Props.Create(() => new PlannerActor(cache));

    protected override void OnReceive(object message)
    {
        if (message is MakePlan request)
            Start(request);
        else if (message is Evaluated evaluated)
            Gather(evaluated);
        else
            Unhandled(message);
    }

    protected override SupervisorStrategy SupervisorStrategy() => RubConfig.RestartChildren(Context.System);

    protected override void PreRestart(Exception reason, object message)
    {
        foreach (var plan in pending)
            plan.ReplyTo.Tell(new Refused(reason));
        base.PreRestart(reason, message);
    }

    private void Start(MakePlan request)
    {
        // Pending from the start, so that its caller is answered even if proposing crashes.
        var plan = new PendingPlan(Sender);
        pending.Add(plan);
        var proposal = PlanningModule.Propose(memory, request.Policy, request.Prepared, request.Perception);
        var proposed = proposal.Candidates;
        memory = proposal.Memory;
        plan.Failure = proposal.Failure;
        plan.Results = new EvaluatedAction?[proposed.Count];
        plan.Waiting = proposed.Count;
        // Children outlive a plan: starting one takes longer than most predictions do.
        while (candidates.Count < proposed.Count)
        {
            var props = CandidateActor.Props().WithDispatcher(Context.Props.Dispatcher);
            candidates.Add(Context.Watch(Context.ActorOf(props, $"candidate-{candidates.Count}")));
        }
        for (var number = 0; number < proposed.Count; number++)
            candidates[number].Tell(new Evaluate(plan, number, proposed[number]));
        if (proposed.Count == 0)
            Finish(plan);
    }

    private void Gather(Evaluated evaluated)
    {
        if (evaluated.Request.Plan is not PendingPlan plan || !pending.Contains(plan))
            return;
        if (evaluated.Result is { } result)
            cache.Tell(new CacheBelief(result.Future));
        plan.Results[evaluated.Request.Number] = evaluated.Result;
        plan.Failure ??= evaluated.Failure;
        plan.Waiting--;
        if (plan.Waiting == 0)
            Finish(plan);
    }

    private void Finish(PendingPlan plan)
    {
        pending.Remove(plan);
        var results = ImmutableCollectionsMarshal.AsImmutableArray(
            Array.FindAll(plan.Results, result => result is not null));
        if (results.IsEmpty)
        {
            plan.ReplyTo.Tell(new Refused(Planned.FailureOf(plan.Failure)));
            return;
        }
        var planned = new Planned(results!);
        memory = memory.AfterChoosing(planned.Best, planned.Evaluations);
        plan.ReplyTo.Tell(planned);
    }

    private sealed class PendingPlan(IActorRef replyTo)
    {
        public IActorRef ReplyTo => replyTo;

        public EvaluatedAction?[] Results { get; set; } = [];

        public int Waiting { get; set; }

        public Exception? Failure { get; set; }
    }
}
