using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Simulation;

/// <summary>The simulator's defects, against ranges that are worked out by hand.</summary>
public class DefectTests
{
    private const int Behind = 0, Right = 1, Ahead = 2, Left = 3;

    // 2 m a second along x, in a room that reaches from -3 to 20 and from -1 to 2.
    private static readonly LaserDrive Straight = new(LaserDrive.Along([new(0, 0), new(10, 0)], stride: 0.5))
    {
        World = _ => new Building([]).WithBox(-3, -1, 23, 3),
        Laser = new(-double.Pi, double.Pi / 2, 0, 30, [0, 0, 0, 0]),
        RangeSigma = 0,
    };

    [Theory]
    [InlineData("", Left, 2)]
    [InlineData("'laser': {'mirrored': true}", Left, 1)]
    [InlineData("'laser': {'yaw': 3.141593}", Ahead, 5)]
    [InlineData("'laser': {'yaw': 1.570796}", Ahead, 2)]
    [InlineData("'laser': {'clockOffset': 0.1}", Ahead, 18.2)]
    [InlineData("'laser': {'clockOffset': -0.3}", Ahead, 17.4)]
    [InlineData("'laser': {'sweepTime': 0.2}", Behind, 5)]
    [InlineData("'laser': {'sweepTime': 0.2}", Ahead, 17.8)]
    [InlineData("'laser': {'tilt': 0.02, 'height': 0.1}", Ahead, 5)]
    [InlineData("'laser': {'tilt': 0.02, 'height': 0.05}", Behind, 5)]
    [InlineData("'posts': [{'centre': [0, -0.2], 'radius': 0.05}]", Right, 0.15)]
    [InlineData("'posts': [{'centre': [0, -0.2], 'radius': 0.05}]", Left, 2)]
    [InlineData("'follower': 1.2", Behind, 1.02)]
    [InlineData("'secondLaser': {'mount': [-0.3, 0, 3.141593]}", Ahead, 4.7)]
    public void A_beam_two_metres_along_meets_what_the_defect_puts_there(string defects, int beam, double range)
    {
        var frame = Straight.With(Parse(defects).Defects).ToLog().Steps[4].Frame;

        Assert.Equal(range, frame.Scans[^1].Ranges[beam], 1e-3);
    }

    [Fact]
    public void Wheels_count_by_their_scales()
    {
        var path = LaserDrive.Along([new(0, 0), new(10, 0), new(0, 0)], stride: 0.05);
        var drive = new LaserDrive(path) { Laser = Straight.Laser }
            .With(new() { WheelDistanceScale = 1.1, WheelTurnScale = 0.7 });

        var motions = drive.ToLog().Steps.Skip(1).Select(step => step.Frame.Odometry.Delta.AsPose2()).ToList();

        Assert.Equal(22, motions.Sum(motion => motion.X), 0.1);
        Assert.Equal(0.7 * double.Pi, double.Abs(motions.Sum(motion => motion.Heading)), 0.07);
    }

    [Fact]
    public void A_route_waits_for_spinning_wheels_and_goes_on_from_where_the_robot_is_set_down()
    {
        var drive = Straight.With(new() { Spins = [new(2, 2)], Carries = [new(5, 2, new(9, 0, 0))] });

        var frames = drive.ToLog().Steps.Skip(1).Select(step => step.Frame).ToList();

        Assert.Equal([0, 0.5, 0.5, 0.5, 1, 5, 9, 9.5, 10], drive.Path.Select(pose => pose.X));
        Assert.Equal(
            [0.5, 0.5, 0.5, 0.5, 0, 0, 0.5, 0.5],
            frames.Select(frame => double.Round(frame.Odometry.Delta.Position.X, 1)));
        Assert.Equal([2, 2, 2, 2, 0, 0, 2, 2], frames.Select(frame => frame.Scan.Ranges[Left]));
    }

    [Fact]
    public void A_world_stops_and_carries_its_robot_whatever_that_attempts()
    {
        var scenario = Parse("""
            'wheels': {'distanceScale': 1.2}, 'spins': [{'step': 2, 'steps': 1}],
            'carries': [{'step': 3, 'steps': 2, 'to': [8.25, 5, 0], 'blind': false}]
            """);
        var world = new SimulatedWorld(scenario, 1);
        world.Begin();

        var frames = Enumerable.Range(0, 5).Select(_ => world.Move(new(new Pose2(0.25, 0, 0), scenario.Vehicle.Noise)))
            .ToList();

        Assert.Equal([5, 5.25, 5.25, 6.75, 8.25, 8.5], world.Path.Select(pose => double.Round(pose.Position.X, 2)));
        Assert.Equal([0.3, 0.3, 0, 0, 0.3], frames.Select(frame => double.Round(frame.Odometry.Delta.Position.X, 2)));
        Assert.Equal([0.25, 0.5, 0.75, 1, 1.25], frames.Select(frame => frame.Time.Value));
        Assert.Equal(10 - 8.25, frames[3].Scan.Ranges.Min(), 0.05);
    }

    [Fact]
    public void A_world_makes_early_stamps_by_late_wheels()
    {
        var scenario = Parse("'laser': {'clockOffset': -0.1}");
        var world = new SimulatedWorld(scenario, 1);
        world.Begin();

        var frames = ((double[])[0.25, 0.25, 0, 0])
            .Select(metres => world.Move(new(new Pose2(metres, 0, 0), scenario.Vehicle.Noise)))
            .ToList();

        Assert.Equal([0.15, 0.25, 0.1, 0], frames.Select(frame => double.Round(frame.Odometry.Delta.Position.X, 2)));
        Assert.Equal(10 - 5.5, frames[1].Scan.Ranges[frames[1].Scan.Ranges.Length / 2], 0.03);
    }

    [Theory]
    [InlineData("'wheel': {}", "s:2: defects.wheel is not known; use one of wheels")]
    [InlineData("'wheels': {'distanceScale': 6}", "s:2: defects.wheels.distanceScale must be a number from 0.25 to 4")]
    [InlineData("'laser': {'yaw': 180}", "defects.laser.yaw must be a number from -6.3 to 6.3")]
    [InlineData("'laser': {'mirrored': 1}", "defects.laser.mirrored must be true or false")]
    [InlineData("'secondLaser': {}", "defects.secondLaser.mount is missing")]
    [InlineData("'secondLaser': {'mount': [30, 0, 0]}", "defects.secondLaser.mount must be within 20 m")]
    [InlineData("'spins': [{'step': 0, 'steps': 5}]", "defects.spins[0].step must be a number from 1")]
    [InlineData("'carries': [{'step': 1, 'steps': 5, 'to': [50, 0, 0]}]", "carries[0].to puts the robot on a wall")]
    [InlineData("'spins': [{'step': 4, 'steps': 5}, {'step': 1, 'steps': 5}]", "spins[0] begins while")]
    public void A_bad_defect_is_refused_with_its_place(string defects, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Parse(defects)).Message);

    [Fact]
    public void Defects_need_a_laser() => Assert.Contains(
        "defects needs a sensor.type of \"laser\"",
        Assert.Throws<InputException>(() => ScenarioReader.Parse("s", """{"targets": [[1, 2]], "defects": {}}"""))
            .Message);

    private static Scenario Parse(string defects)
    {
        var json = $$"""
            { 'floorPlan': 'room', 'start': [5, 5, 0], 'targets': [[1, 1]], 'motion': {'trueSigmas': [0, 0, 0]},
              'defects': { {{defects}} } }
            """;
        var room = new FloorPlan(Pose2.Identity, 1, 10, [.. Enumerable.Repeat(true, 100)]);
        return ScenarioReader.Parse("s", json.Replace('\'', '"'), _ => room);
    }
}
