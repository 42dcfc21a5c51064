using System.Collections.Concurrent;
using Akka.TestKit.Xunit2;
using Rub.Actors.Embedding;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;
using Rub.Perception.Wayfinding;
using Rub.Tests.Support;

namespace Rub.Actors.Tests;

public class EmbeddedExploringTests() : TestKit(RubConfig.Resolve(RubConfig.Defaults))
{
    private static readonly Vehicle Vehicle = ThreeRooms.Scenario.Vehicle;

    private static readonly Lazy<List<Turn>> Whole = new(() => Explore());

    private static Turn First => Whole.Value[0];

    private static Turn Halfway => Whole.Value[Whole.Value.Count / 2];

    private static Turn Last => Whole.Value[^1];

    [Fact]
    public void A_robot_explores_until_it_has_seen_the_floor_and_then_stays()
    {
        Assert.InRange(First.Report.SeenArea, 0, 0.6 * ThreeRooms.Area);
        Assert.Contains(First.Report.Frontiers, frontier => frontier.Unreached is null);
        Assert.InRange(Last.Report.SeenArea / ThreeRooms.Area, 0.9, 1.1);
        Assert.Equal(0, Last.Plan.Action.Delta.Position.Length);
        Assert.Null(Last.Plan.Robot.Plan(new(new(1, 1, 0)), Vehicle).Exploration);
    }

    [Fact]
    public async Task A_handle_chooses_the_goals_that_a_robot_does()
    {
        // A handle searches for closures in the background, so it may have one a step later.
        var turns = Whole.Value.TakeWhile(turn => turn.Plan.Robot.Scans.Counts.Closures == 0).SkipLast(1).ToList();
        await using var handle = new RobotHandle(Sys, Space.Planar);

        foreach (var turn in turns)
        {
            await handle.StepAsync(turn.Frame);
            var way = await handle.ExploreAsync(Vehicle);
            Assert.InRange((way.Exploration.Goal.Value.Position - turn.Report.Goal.Value.Position).Length, 0, 1e-6);
            Assert.Equal(turn.Report.SeenArea, way.Exploration.SeenArea, 1e-6);
        }

        Assert.InRange(turns.DistinctBy(turn => turn.Report.Goal).Count(), 2, int.MaxValue);
    }

    [Fact]
    public void A_fork_explores_on_as_the_robot_did()
    {
        var fork = Halfway.Plan.Robot;
        var world = new SimulatedWorld(ThreeRooms.Scenario, seed: 1);
        world.Begin();
        foreach (var turn in Whole.Value.TakeWhile(turn => turn != Halfway))
            world.Move(turn.Plan.Action);

        var rest = Explore(fork, world, world.Move(Halfway.Plan.Action), boundary: null);

        Assert.InRange(rest[0].Report.SeenArea / Halfway.Report.SeenArea, 0.98, double.MaxValue);
        Assert.Equal(1, rest[^1].Report.SeenArea / Last.Report.SeenArea, 0.02);
    }

    [Fact]
    public async Task A_robot_that_is_saved_and_loaded_does_not_forget_what_it_has_seen()
    {
        // The planner's grid has more than the keyframes, and is only a cache. So both draw theirs anew.
        var next = Whole.Value[Whole.Value.IndexOf(Halfway) + 1].Frame;
        var kept = Halfway.Plan.Robot.With(Lookahead.None).Step(next).Robot.Explore(Vehicle).Exploration;
        var loaded = Reloaded(Halfway.Plan.Robot).Step(next).Robot.Explore(Vehicle).Exploration;
        var done = Reloaded(Last.Plan.Robot);
        await using var handle = RobotHandle.From(Sys, done);

        Assert.Equal(kept.SeenArea, loaded.SeenArea, 0.01);
        Assert.InRange(loaded.SeenArea, First.Report.SeenArea + 1, double.MaxValue);
        Assert.True(done.Explore(Vehicle).Exploration.IsDone);
        Assert.True((await handle.ExploreAsync(Vehicle)).Exploration.IsDone);
    }

    [Fact]
    public async Task A_goal_that_is_given_up_is_counted_and_not_chosen_again()
    {
        await using var handle = new RobotHandle(Sys, Space.Planar);
        await handle.StepAsync(First.Frame);
        await handle.ExploreAsync(Vehicle);

        ExplorationReport[] reports =
        [
            First.Plan.Robot.Explore(Vehicle, giveUp: true).Exploration,
            (await handle.ExploreAsync(Vehicle, giveUp: true)).Exploration,
        ];

        Assert.All(reports, report => Assert.Equal(1, report.GoalsGivenUp));
        Assert.All(reports, report => Assert.NotEqual(First.Report.Goal?.Position, report.Goal?.Position));
        Assert.Equal(0, First.Plan.Robot.Explore(Vehicle).Exploration.GoalsGivenUp);
    }

    [Fact]
    public async Task A_robot_stays_within_its_boundary_and_has_no_way_from_outside_it()
    {
        Point2[] elsewhere = [new(9, 0), new(12, 0), new(12, 4)];
        await using var handle = RobotHandle.From(Sys, First.Plan.Robot);

        var turns = Explore(ThreeRooms.Boundary);

        Assert.All(
            turns.SelectMany(turn => ThreeRooms.PointsAlong(turn.Plan.Path)),
            point => Assert.True(ThreeRooms.IsInBoundary(point), $"{point}"));
        Assert.InRange(turns[^1].Report.SeenArea, First.Report.SeenArea + 1, Last.Report.SeenArea - 1);
        Assert.Contains("outside the boundary", First.Plan.Robot.Explore(Vehicle, elsewhere).NoWay.Message);
        await Assert.ThrowsAsync<NoWayException>(() => handle.ExploreAsync(Vehicle, elsewhere));
    }

    [Fact]
    public async Task A_boundary_that_is_no_polygon_is_refused_by_its_name()
    {
        await using var handle = RobotHandle.From(Sys, First.Plan.Robot);
        Point2[][] faulty = [[], [new(0, 0), new(1, 1), new(2, 2)], [new(0, 0), new(1, 0), new(0, double.NaN)]];

        foreach (var boundary in faulty)
        {
            Assert.Throws<ArgumentException>("boundary", () => First.Plan.Robot.Explore(Vehicle, boundary));
            await Assert.ThrowsAsync<ArgumentException>("boundary", () => handle.ExploreAsync(Vehicle, boundary));
        }
    }

    [Fact]
    public async Task A_robot_without_scans_is_told_that_it_needs_one()
    {
        var unborn = new Robot(new(Space.Planar));

        foreach (var robot in (Robot[])[unborn, unborn.Step(First.Frame with { Scan = null }).Robot])
            await AssertRefusesAsync<InvalidOperationException>(robot, "needs a robot that has had a scan");
    }

    [Fact]
    public async Task A_robot_that_does_not_keep_its_scans_is_told_to_keep_them()
    {
        RobotSpec[] specs =
        [
            new(Space.Planar) { Options = new() { Retain = Retention.Lag(50) } },
            new(Space.Planar) { Map = Last.Plan.Robot.BuildMap() },
        ];

        foreach (var spec in specs)
            await AssertRefusesAsync<ArgumentException>(new Robot(spec).Step(First.Frame).Robot, "keep what it sees");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Among_walls_an_objective_reads_the_joint_covariance_with_some_keyframes(bool explores)
    {
        var robot = Halfway.Plan.Robot;
        var objective = new LeastEntropy();

        var plan = explores
            ? robot.Explore(Vehicle, objective: objective)
            : robot.Plan(new(new(1, 1, 0)), Vehicle, objective);

        Assert.Null(plan.NoWay);
        var others = objective.Outlooks.First().Joint.Others;
        var keyframes = robot.Scans.Map.Keyframes.Select(keyframe => Key.Pose(Space.Planar, keyframe.Step));
        Assert.InRange(others.Length, 1, 8);
        Assert.Subset(keyframes.ToHashSet(), others.ToHashSet());
        Assert.All(objective.Outlooks, outlook =>
        {
            var joint = outlook.Joint;
            Assert.Equal(others.AsEnumerable(), joint.Others);
            Assert.Equal(3 + 3 * others.Length, joint.Dimension);
            Assert.Equal(outlook.PositionSigma, double.Sqrt(joint[0, 0] + joint[1, 1]), 1e-12);
            // No measurement to come makes a keyframe less sure than it is.
            Assert.InRange(joint[3, 3], 0, 1.001 * robot.Slam.Belief.Covariance(others[0])[0, 0]);
        });
    }

    private static List<Turn> Explore(Point2[] boundary = null)
    {
        var world = new SimulatedWorld(ThreeRooms.Scenario, seed: 1);
        return Explore(new(new(Space.Planar)), world, world.Begin(), boundary);
    }

    /// <summary>Takes a frame, and then explores until the robot is done.</summary>
    private static List<Turn> Explore(Robot robot, SimulatedWorld world, Frame frame, Point2[] boundary)
    {
        List<Turn> turns = [];
        while (true)
        {
            var plan = robot.Step(frame).Robot.Explore(Vehicle, boundary);
            turns.Add(new(frame, plan));
            if (plan.Exploration.IsDone)
                return turns;
            Assert.True(turns.Count < ThreeRooms.MaxSteps, "it does not stop");
            robot = plan.Robot;
            frame = world.Move(plan.Action);
        }
    }

    private static Robot Reloaded(Robot robot)
    {
        using var folder = new TempFolder();
        RobotFile.Save(robot, folder["robot.rub"]);
        return RobotFile.Load(folder["robot.rub"]);
    }

    private async Task AssertRefusesAsync<T>(Robot robot, string words)
        where T : Exception
    {
        await using var handle = RobotHandle.From(Sys, robot);
        Assert.Contains(words, Assert.Throws<T>(() => robot.Explore(Vehicle)).Message);
        Assert.Contains(words, (await Assert.ThrowsAsync<T>(() => handle.ExploreAsync(Vehicle))).Message);
    }

    /// <summary>A step, and the plan that followed it.</summary>
    private sealed record Turn(Frame Frame, PlanOutput Plan)
    {
        public ExplorationReport Report => Plan.Exploration;
    }

    private sealed class LeastEntropy : IObjective
    {
        public ConcurrentQueue<Outlook> Outlooks { get; } = [];

        public bool HeedsUncertainty => true;

        public double Cost(in Outlook outlook, in Goal goal, Vehicle vehicle)
        {
            Outlooks.Enqueue(outlook);
            return outlook.Joint.LogDeterminant;
        }
    }
}
