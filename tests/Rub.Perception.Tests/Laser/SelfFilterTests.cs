using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.Persistence;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.PathPlanning;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.Tests.Laser;

/// <summary>What travels with the robot, against the simulator's walls and path.</summary>
public class SelfFilterTests
{
    private static readonly RobotDefects Posts =
        new() { Posts = [new(new(0.15, 0.15), 0.02), new(new(-0.2, 0), 0.02), new(new(0, -0.2), 0.02)] };

    private static readonly RobotDefects Tilted = new() { Laser = new() { Tilt = 0.03 } };

    // 2 m wide, with pillars in its first part only.
    private static readonly Building Corridor = new Building([])
        .WithBox(-2, -1, 60, 2).WithBox(1, 0.7, 0.3, 0.3).WithBox(2.7, -1, 0.3, 0.3).WithBox(4.1, 0.7, 0.3, 0.3);

    [Fact]
    public void Posts_leave_the_map_and_are_named()
    {
        var drive = InOffice(Posts);

        var robot = new LaserTestRobot().Take(drive);

        var entry = Assert.Single(robot.Laser.Health(robot.State));
        Assert.Equal(("laser", "obstructed"), (entry.Sensor, entry.Problem));
        Assert.Equal(0, robot.ShareOffWalls(drive));
    }

    [Fact]
    public void A_follower_leaves_the_map_round_the_bends_too_and_is_no_fault()
    {
        var drive = InOffice(new() { Follower = 1.2 });

        var robot = new LaserTestRobot().Take(drive);

        Assert.Empty(robot.Laser.Health(robot.State));
        Assert.InRange(robot.ShareOffWalls(drive), 0, 0.001);
    }

    [Fact]
    public void The_floor_does_not_hold_a_robot_back_in_a_bare_corridor()
    {
        var drive = InCorridor(Tilted, metres: 25);

        var robot = new LaserTestRobot().Take(drive);

        Assert.InRange(robot.WorstError(drive), 0, 0.3);
        Assert.Contains("a line 5.0 m away, at 0°", Assert.Single(robot.Laser.Health(robot.State)).Detail);
    }

    [Fact]
    public void What_has_gone_is_forgotten()
    {
        var robot = new LaserTestRobot()
            .Take(InCorridor(Tilted, metres: 8).ToLog().Steps.Take(26).Select(one => one.Frame));
        Assert.NotEmpty(robot.Laser.Health(robot.State));

        robot.Take(InCorridor(RobotDefects.None, metres: 8).ToLog().Steps.Skip(26).Select(one => one.Frame));

        Assert.Empty(robot.Laser.Intake[0].Filter.Spots);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(30)]
    public void Nothing_is_learnt_of_a_corridor_or_while_the_wheels_spin(int steps)
    {
        var drive = InCorridor(new() { Spins = steps == 0 ? [] : [new(Step: 12, steps)] }, metres: 14);
        var robot = new LaserTestRobot();

        Assert.All(drive.ToLog().Steps, step => Assert.True(robot.Take(step.Frame).Laser.Intake[0].Filter.LeavesAllIn));
    }

    [Fact]
    public void A_journal_and_a_snapshot_give_the_same_spots_and_keyframes()
    {
        var robot = new LaserTestRobot();
        var replayed = robot.Perception;

        foreach (var step in InCorridor(Tilted, metres: 5).ToLog().Steps)
        {
            var change = PerceptionCodec.Change(robot.Perception, robot.Take(step.Frame).Perception);
            replayed = PerceptionCodec.Apply(replayed, change, Space.Planar);
        }

        var restored = PerceptionCodec.Restore(robot.Robot.Spec, PerceptionCodec.Whole(robot.Robot));
        Assert.NotEmpty(robot.Laser.Intake[0].Filter.Spots);
        Assert.All([replayed, restored], state =>
        {
            var laser = state.Find<LaserFrontEnd>();
            Assert.Equal<object>([.. robot.Laser.Intake[0].Filter.Spots], [.. laser.Intake[0].Filter.Spots]);
            Assert.Equal(
                robot.Laser.Keyframes.All.Select(one => one.Scan.Points),
                laser.Keyframes.All.Select(one => one.Scan.Points));
        });
    }

    [Fact]
    public void Returns_within_the_radius_do_not_block_a_plan_even_before_the_robot_has_moved()
    {
        var robot = new LaserTestRobot().Take(InCorridor(Posts, metres: 1).ToLog().Steps[0].Frame);

        Assert.InRange(new PlanningTestRobot(robot).Plan(To(3, radius: 0.3))[0].CollisionChance, 0, 0.01);
    }

    [Fact]
    public void A_follower_blocks_a_plan_where_it_is_and_not_where_it_was()
    {
        var robot = new LaserTestRobot().Take(InCorridor(new() { Follower = 1.2 }, metres: 10));
        var planner = new PlanningTestRobot(robot);
        Assert.NotEqual(robot.Laser.Latest.Whole.Points.Length, robot.Laser.Latest.Filtered.Points.Length);

        var way = planner.Plan(To(6, radius: 0.15))[0].Path;
        Assert.Throws<NoWayException>(() => planner.Plan(To(6, radius: 0.5)));
        robot.Take(InCorridor(RobotDefects.None, metres: 10.2).ToLog().Steps[^1].Frame);

        Assert.InRange((way.Nearest(new(8.9, 0)).Point - new Point2(8.9, 0)).Length, 0.25, 1);
        Assert.InRange(planner.Plan(To(6, radius: 0.5))[0].Path.Length, 4, 4.4);
    }

    private static ContinuousPolicy To(double x, double radius) => new(
        new(new(x, 0, 0)), new Vehicle(Noise.FromSigmas(0.0125, 0.005, 0.005)) { StepLength = 0.25, Radius = radius });

    private static LaserDrive InOffice(RobotDefects defects) =>
        new LaserDrive(LaserDrive.Along([new(10, 0), new(19, 0), new(20, 2), new(20, 10), new(16, 10)]))
        {
            Laser = LaserTestRobot.AllRound,
        }.With(defects);

    private static LaserDrive InCorridor(RobotDefects defects, double metres) =>
        new LaserDrive(LaserDrive.Along([new(0, 0), new(metres, 0)]))
        {
            World = _ => Corridor,
            Laser = LaserTestRobot.AllRound with { RangeMax = 8 },
        }.With(defects);
}
