using Akka.Actor;
using Akka.TestKit.Xunit2;
using Rub.Actors.Pipeline;
using Rub.Actors.Pipeline.BeliefCache;
using Rub.Actors.Scheduling;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;

namespace Rub.Actors.Tests;

public class PipelineTests() : TestKit(RubConfig.Resolve(Akka.Configuration.ConfigurationFactory
    .ParseString("akka.test.single-expect-default = 60s\nrub.compute-dispatcher.dedicated-thread-pool.thread-count = 1")
    .WithFallback(RubConfig.Defaults)))
{
    private static readonly Frame[] Frames =
        [.. SyntheticLog.Laps(Space.Planar, 12, 8, seed: 1).Steps.Select(step => step.Frame)];

    [Fact]
    public void A_planned_action_is_a_hit()
    {
        var robot = RobotAtStep(0);
        robot.Tell(Plan.By(new FixedActionPolicy(Frames[1].Odometry)));
        ExpectMsg<Planned>();

        AssertStep(robot, 1, CacheOutcome.Exact);
    }

    [Fact]
    public void A_step_with_no_plan_is_a_miss_with_the_same_posterior() =>
        AssertStep(RobotAtStep(3), 4, CacheOutcome.Miss);

    [Fact]
    public void The_nearest_candidate_serves_a_motion_that_none_matches()
    {
        var robot = RobotAtStep(2);
        robot.Tell(Plan.By(new Policy(Turning(-1), Turning(0.7), Turning(2))));
        Assert.Equal(3, ExpectMsg<Planned>().Evaluations.Length);

        AssertStep(robot, 3, CacheOutcome.Nearest);
    }

    [Fact]
    public void The_cache_refuses_a_stale_belief()
    {
        var cache = Sys.ActorOf(BeliefCacheActor.Props());
        var old = Standard(1);
        var current = Standard(2);
        var action = Frames[3].Odometry;
        var stale = Phases.Predict(old, action);
        var fresh = Phases.Predict(current, action);

        cache.Tell(new CacheBelief(stale));
        cache.Tell(new FindBelief(current, new(action)));
        Assert.Null(ExpectMsg<BeliefFound>().Future);

        cache.Tell(new CacheBelief(fresh));
        cache.Tell(new CacheBelief(stale));
        cache.Tell(new CacheBelief(Phases.Predict(Standard(2), action)));
        cache.Tell(new FindBelief(current, new(action)));
        Assert.Same(fresh, ExpectMsg<BeliefFound>().Future);
    }

    [Fact]
    public void A_step_does_not_wait_for_a_late_plan_and_the_next_does_not_use_it()
    {
        var robot = RobotAtStep(1);
        var planning = CreateTestProbe();
        using var release = new ManualResetEventSlim();
        robot.Tell(Plan.By(new Policy(state =>
        {
            release.Wait();
            return Phases.Predict(state, Frames[3].Odometry);
        })), planning);

        AssertStep(robot, 2, CacheOutcome.Miss);
        release.Set();
        planning.ExpectMsg<Planned>();
        AssertStep(robot, 3, CacheOutcome.Miss);
    }

    [Fact]
    public void A_step_is_answered_while_every_candidate_is_busy()
    {
        var robot = RobotAtStep(1);
        var planning = CreateTestProbe();
        // More candidates than any dispatcher has threads.
        var threads = Environment.ProcessorCount;
        using SemaphoreSlim entered = new(0), release = new(0);
        FutureBelief Stall(SlamState state)
        {
            entered.Release();
            release.Wait();
            return Phases.Predict(state, Frames[2].Odometry);
        }
        robot.Tell(Plan.By(new Policy([.. Enumerable.Repeat(Stall, threads + 8)])), planning);
        for (var thread = 0; thread < threads; thread++)
            Assert.True(entered.Wait(TimeSpan.FromSeconds(60)));

        AssertStep(robot, 2, CacheOutcome.Miss);

        Assert.False(planning.HasMessages);
        release.Release(threads + 8);
        Assert.Equal(threads + 8, planning.ExpectMsg<Planned>().Evaluations.Length);
    }

    [Fact]
    public async Task A_robot_in_memory_whose_phase_stops_for_good_keeps_its_map()
    {
        var robot = RobotAtStep(3);
        var inference = await WatchAsync(
            await Sys.ActorSelection(robot.Path / "inference").ResolveOne(RemainingOrDefault));
        Sys.Stop(await Sys.ActorSelection(robot.Path / "cache").ResolveOne(RemainingOrDefault));
        await ExpectTerminatedAsync(inference);

        AssertStep(robot, 4, CacheOutcome.Miss);
    }

    [Fact]
    public void A_candidate_that_throws_costs_only_its_own_belief()
    {
        var robot = RobotAtStep(1);
        for (var step = 2; step < 5; step++)
        {
            var action = Frames[step].Odometry;
            robot.Tell(Plan.By(new Policy(
                _ => throw new InvalidOperationException("broken"), state => Phases.Predict(state, action))));
            Assert.Single(ExpectMsg<Planned>().Evaluations);
            AssertStep(robot, step, CacheOutcome.Exact);
        }
        robot.Tell(Plan.By(new Policy(_ => throw new InvalidOperationException("broken"))));
        Assert.Equal("broken", ExpectMsg<Refused>().Cause.Message);
        AssertStep(robot, 5, CacheOutcome.Miss);
    }

    [Fact]
    public void A_policy_that_throws_is_answered_and_the_next_plan_works()
    {
        var robot = RobotAtStep(1);
        robot.Tell(Plan.By(new Policy(null)));
        ExpectMsg<Refused>();

        robot.Tell(Plan.By(new FixedActionPolicy(Frames[2].Odometry)));
        ExpectMsg<Planned>();
        AssertStep(robot, 2, CacheOutcome.Exact);
    }

    [Fact]
    public void A_refused_step_changes_nothing_and_keeps_the_plan()
    {
        var robot = RobotAtStep(2);
        robot.Tell(Plan.By(new FixedActionPolicy(Frames[3].Odometry)));
        ExpectMsg<Planned>();

        robot.Tell(Change.By(new(new Frame())));

        Assert.IsType<UnsolvableException>(ExpectMsg<Refused>().Cause);
        AssertStep(robot, 3, CacheOutcome.Exact);
    }

    [Fact]
    public void Steps_sent_at_once_are_taken_in_order()
    {
        var robot = RobotAtStep(0);
        foreach (var frame in Frames[1..])
            robot.Tell(Change.By(new(frame)));

        Assert.Equal(Enumerable.Range(1, 11), Frames[1..].Select(_ => ExpectMsg<Done>().Robot.State.Slam.Step));
    }

    private static Func<SlamState, FutureBelief> Turning(double angle) =>
        state => Phases.Predict(state, new(new Pose2(1, 0, angle), Frames[1].Odometry.Noise));

    /// <summary>The posterior without actors, plans or cache.</summary>
    private static SlamState Standard(int step, UpdateMethod method = UpdateMethod.Auto)
    {
        var state = SlamState.Start(Space.Planar, new() { Method = method });
        var perception = new RobotSpec(Space.Planar).StartPerception();
        foreach (var frame in Frames[..(step + 1)])
        {
            state = Phases.Prepare(state);
            (var factors, perception) = perception.Perceive(frame, state);
            state = Phases.Amend(state, factors).Posterior;
        }
        return state;
    }

    private IActorRef RobotAtStep(int step)
    {
        var robot = new RobotRef(Sys, new(new RobotSpec(Space.Planar))).Actor;
        foreach (var frame in Frames[..(step + 1)])
        {
            robot.Tell(Change.By(new(frame)));
            ExpectMsg<Done>();
        }
        return robot;
    }

    private void AssertStep(IActorRef robot, int step, CacheOutcome outcome)
    {
        robot.Tell(Change.By(new(Frames[step])));
        var taken = ExpectMsg<Done>().Result;
        Assert.Equal((step, outcome), (taken.Posterior.Step, taken.Report.Cache));
        // A nearest belief may lend its pose's linearisation point, which moves the one Gauss-Newton step a little.
        var tolerance = outcome == CacheOutcome.Nearest ? 1e-2 : 1e-6;
        Assert.InRange(taken.Posterior.Pose.DistanceTo(Standard(step, UpdateMethod.Isam2).Pose), 0, tolerance);
    }

    private sealed class Policy(params Func<SlamState, FutureBelief>[] candidates) : IPolicy
    {
        public Motion Expected => null;

        public IReadOnlyList<ICandidate> Propose(SlamState prepared) =>
            [.. candidates.Select(predict => new Candidate(() => predict(prepared)))];
    }

    private sealed class Candidate(Func<FutureBelief> predict) : ICandidate
    {
        public EvaluatedAction Evaluate() => new(predict(), 0);
    }
}
