using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Navigation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Robots;

/// <summary>What a program does with a robot that has no actors.</summary>
public sealed class RobotTests : IDisposable
{
    private static readonly LaserDrive Drive = new(LaserDrive.Along([.. Building.OfficeLap, new(6, 0)], stride: 0.3));
    private static readonly List<Frame> Frames = [.. Drive.ToLog().Steps.Select(step => step.Frame)];
    private static readonly Robot New = new(new RobotSpec(Space.Planar));
    private static readonly Lazy<Robot> Halfway = new(() => Take(New, Frames[..100]));
    private static readonly Vehicle Cart = new(Noise.FromSigmas(0.01, 0.01, 0.01)) { StepLength = 0.25, Radius = 0.3 };

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void A_robot_is_as_it_was_after_its_forks_have_stepped_planned_and_been_refused()
    {
        var robot = Halfway.Value.Plan(new(new(0, 0, 0)), Cart).Robot;
        var planned = robot.Plan(new(new(0, 0, 0)), Cart);
        var first = Take(robot, Frames[100..120]);

        Take(robot, Frames[20..40]).Plan(new(new(4, 0, 0)), Cart);
        Assert.Throws<ArgumentException>(() => robot.Step(new() { Odometry = new(Pose3.Identity, Noise.Unit(6)) }));

        Assert.Equal(first.Slam.Pose, Take(robot, Frames[100..120]).Slam.Pose);
        Assert.Equal<Point2>(planned.Path, robot.Plan(new(new(0, 0, 0)), Cart).Path);
        Assert.Equal(99, robot.Slam.Step);
    }

    [Fact]
    public void A_plans_belief_is_the_one_that_the_step_repairs()
    {
        var plan = Halfway.Value.Plan(new(new(0, 0, 0)), Cart);

        var output = plan.Robot.Step(new() { Odometry = plan.Action });

        Assert.Null(plan.NoWay);
        Assert.InRange(plan.Path[^1].Length, 0, 0.1);
        Assert.NotEqual(CacheOutcome.Miss, output.Result.Report.Cache);
        Assert.Equal(CacheOutcome.Miss, Halfway.Value.Step(new() { Odometry = plan.Action }).Result.Report.Cache);
    }

    [Fact]
    public void A_loaded_robot_closes_the_loop_as_the_one_that_was_saved()
    {
        RobotFile.Save(Halfway.Value, folder["robot"]);

        var loaded = Take(RobotFile.Load(folder["robot"]), Frames[100..]);

        var kept = Take(Halfway.Value, Frames[100..]);
        Assert.NotEqual(0, loaded.Scans.Counts.Closures);
        Assert.Equal(kept.Scans.Counts, loaded.Scans.Counts);
        Assert.InRange(loaded.Slam.Pose.DistanceTo(kept.Slam.Pose), 0, 1e-3);
    }

    [Theory]
    [InlineData("all", 40)]
    [InlineData("10", 40)]
    [InlineData("all", 3)]
    [InlineData("all", 0)]
    public void A_loaded_robot_with_an_IMU_goes_on_as_the_one_that_was_saved(string retain, int steps)
    {
        var log = (InertialScenarios.Flight(1) with { Seconds = 30 }).ToLog();
        List<Frame> frames = [.. log.Play().Select(step => step.Frame)];
        var spec = new RobotSpec(log.Space) { Rig = log.Rig, Options = new() { Retain = Retention.Parse(retain) } };
        var saved = Take(new(spec), frames[..steps]);
        RobotFile.Save(saved, folder["robot"]);

        var loaded = Take(RobotFile.Load(folder["robot"]), frames[steps..]);

        Assert.Equal(spec.Options.Retain, loaded.Spec.Options.Retain);
        Assert.InRange(loaded.Slam.Pose.DistanceTo(Take(saved, frames[steps..]).Slam.Pose), 0, 5e-3);
    }

    [Fact]
    public void A_robot_finds_itself_in_a_map_that_was_saved_and_can_be_saved_in_turn()
    {
        MapFile.Save(Halfway.Value.BuildMap(), folder["map"]);
        var guest = new Robot(new RobotSpec(Space.Planar) { Map = MapFile.Load(folder["map"]) });

        var lost = guest.Step(new()).Robot;
        RobotFile.Save(Take(lost, Frames[30..90]), folder["robot"]);
        var found = Take(RobotFile.Load(folder["robot"]), Frames[90..95]);

        Assert.True(lost.IsLost);
        Assert.NotNull(lost.Plan(new(new(0, 0, 0)), Cart).NoWay);
        Assert.False(found.IsLost);
        Assert.InRange(found.Slam.Pose.DistanceTo(Drive.Path[94]), 0, 0.1);
    }

    [Fact]
    public void The_grid_is_free_along_the_path_and_has_walls()
    {
        var grid = Halfway.Value.BuildMap().DrawGrid();
        MapFile.SaveGrid(grid, folder.Path);

        Assert.All(Drive.Path.Take(100).Skip(5), pose => Assert.Equal(OccupancyMap.Free, CellAt(pose.Position)));
        Assert.Contains(
            OccupancyMap.Occupied, Enumerable.Range(0, grid.Height).Select(row => grid[grid.Width / 2, row]));
        Assert.Equal(OccupancyMap.Unknown, grid[-1, 0]);
        Assert.Contains($"{grid.Width} {grid.Height}", File.ReadLines(folder["map.pgm"]).Take(3));
        Assert.Null(New.BuildMap());

        sbyte CellAt(Point2 point)
        {
            var cell = 1 / grid.Resolution * (point - grid.Origin);
            return grid[(int)cell.X, (int)cell.Y];
        }
    }

    [Fact]
    public void A_file_that_is_cut_changed_missing_or_of_the_other_kind_is_refused_by_name()
    {
        RobotFile.Save(Halfway.Value, folder["robot"]);
        MapFile.Save(Halfway.Value.BuildMap(), folder["map"]);
        var bytes = File.ReadAllBytes(folder["robot"]);
        folder.Write("cut", bytes[..^9]);
        bytes[bytes.Length / 2] ^= 1;
        folder.Write("changed", bytes);

        Assert.All(
            ["cut", "changed", "missing", "map"],
            name => Assert.Contains(
                folder[name], Assert.Throws<InvalidDataException>(() => RobotFile.Load(folder[name])).Message));
        Assert.Throws<InvalidDataException>(() => MapFile.Load(folder["robot"]));
    }

    [Fact]
    public void A_robot_with_a_factor_of_the_users_own_is_not_saved_and_the_old_file_stays()
    {
        var robot = Take(New, Frames[..2]);
        RobotFile.Save(robot, folder["robot"]);
        var custom = robot.Amend(new() { Added = [new OnTheAxis(robot.Slam.PoseKey)] }).Robot;

        var error = Assert.Throws<ArgumentException>(() => RobotFile.Save(custom, folder["robot"]));

        Assert.Contains(nameof(OnTheAxis), error.Message);
        Assert.Equal(1, RobotFile.Load(folder["robot"]).Slam.Step);
    }

    private static Robot Take(Robot robot, IEnumerable<Frame> frames) =>
        frames.Aggregate(robot, (last, frame) => last.Step(frame).Robot);

    private sealed class OnTheAxis(Key pose) : NumericalFactor(Noise.FromSigmas(0.1), pose)
    {
        protected override void Error(ReadOnlySpan<Value> values, Span<double> error) =>
            error[0] = values[0].Position.Y;
    }
}
