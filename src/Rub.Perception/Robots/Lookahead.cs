using System.Runtime.ExceptionServices;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Outliers;
using Rub.Perception.FrontEnds;
using Rub.Perception.PathPlanning;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.Robots;

/// <summary>
/// Schedules a robot without actors, and holds what it has done ahead of its next step. All runs on the caller's
/// thread, in the order that a replay's actors keep, so both give the same answers.
/// </summary>
internal sealed record Lookahead
{
    public static Lookahead None { get; } = new();

    private ConsistencyMemory Checks { get; init; } = ConsistencyMemory.New;

    private PlannerMemory Paths { get; init; } = PlannerMemory.None;

    private ISearchResult? Found { get; init; }

    // These three are for the next change only.
    private bool HasRunTasks { get; init; }

    private SlamState? Prepared { get; init; }

    private ImmutableArray<FutureBelief> Futures { get; init; } = [];

    /// <summary>One change, from what was done ahead to the posterior.</summary>
    public static StepOutput Apply(Robot robot, Input input)
    {
        robot = RunBackgroundTasks(robot);
        var ahead = robot.Ahead;
        var query = BeliefQuery.For(robot, input);
        var prepared = Cycle.PrepareIfNeeded(robot.Latest(ahead.Prepared), query?.Odometry);
        var predicted = prepared.Expect(query?.Choose(ahead.Futures, robot.Slam));
        var corrected = PerceiveAndCorrect(predicted, input.With(ahead.Found));
        return new(corrected.Robot.With(ahead.After(corrected.Robot)), corrected.Result);
    }

    public static Robot Prepare(Robot robot, Motion? expected)
    {
        robot = RunBackgroundTasks(robot);
        robot.Perception.Prepare();
        var prepared = Cycle.Prepare(robot.Latest(robot.Ahead.Prepared), expected).Foresee(robot.Ahead.Found).Prepared;
        Gen0Collector.CollectIfNearlyFull();
        return robot.With(robot.Ahead with { Prepared = prepared });
    }

    /// <summary>A prediction that fails is only a miss.</summary>
    public static Robot Intend(Robot robot, IPolicy policy) =>
        robot.Slam.Step < 0 ? robot : Evaluate(robot, policy, out _, out _);

    public static PlanOutput Plan(Robot robot, IPolicy policy)
    {
        var next = Evaluate(robot, policy, out var planned, out var failure);
        if (failure is NoWayException noWay)
            return new(next, noWay);
        if (planned.Evaluations.IsEmpty)
            ExceptionDispatchInfo.Throw(Planned.FailureOf(failure));
        var paths = next.Ahead.Paths.AfterChoosing(planned.Best, planned.Evaluations);
        return new(next.With(next.Ahead with { Paths = paths }), planned);
    }

    public static Robot Review(Robot robot)
    {
        robot = RunBackgroundTasks(robot);
        return CheckConsistency(robot.With(robot.Ahead with { Checks = robot.Ahead.Checks.ForFullRetest() }));
    }

    private static Robot RunBackgroundTasks(Robot robot)
    {
        if (robot.Ahead.HasRunTasks || robot.Slam.Step < 0)
            return robot;
        robot = CheckConsistency(robot);
        var found = robot.Ahead.Found ?? robot.Perception.DueSearch(robot.Slam)?.Run();
        return robot.With(robot.Ahead with { Found = found, HasRunTasks = true });
    }

    private static Robot CheckConsistency(Robot robot)
    {
        var slam = robot.Slam;
        var memory = robot.Ahead.Checks;
        while (memory.IsDue(slam))
        {
            var check = ConsistencyTask.Of(slam, memory).Run();
            memory = check.Memory;
            slam = check.Result?.Posterior ?? slam;
        }
        return robot.With(slam).With(robot.Ahead with { Checks = memory });
    }

    /// <summary>A step is never refused for what a search has found.</summary>
    private static StepOutput PerceiveAndCorrect(Cycle cycle, Input input)
    {
        try
        {
            return cycle.Perceive(input).Correct();
        }
        catch (Exception error)
            when (CallerInput.IsCallersFault(error) && input.Found?.WithoutMeasurements() is { } rest)
        {
            return cycle.Perceive(input.With(rest)).Correct();
        }
    }

    private static Robot Evaluate(Robot robot, IPolicy policy, out Planned planned, out Exception? failure)
    {
        robot = Prepare(robot, policy.Expected);
        var ahead = robot.Ahead;
        var proposed = PlanningModule.Propose(ahead.Paths, policy, ahead.Prepared!, robot.Perception);
        failure = proposed.Failure;
        List<EvaluatedAction> evaluations = [];
        foreach (var candidate in proposed.Candidates)
        {
            try
            {
                evaluations.Add(candidate.Evaluate());
            }
            catch (Exception error) when (CallerInput.IsCallersFault(error))
            {
                failure ??= error;
            }
        }
        planned = new([.. evaluations]);
        var futures = ahead.Futures.Concat(evaluations.Select(evaluation => evaluation.Future));
        return robot.With(
            ahead with { Paths = proposed.Memory, Futures = [.. futures.TakeLast(BeliefQuery.MaxBeliefs)] });
    }

    private Lookahead After(Robot changed) => new()
    {
        Checks = Checks,
        Paths = Paths,
        Found = Found?.IsAwaitedBy(changed.Perception) == true ? Found : null,
    };
}
