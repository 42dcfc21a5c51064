using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Tests.FrontEnds;

public sealed class OneCameraTests
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 6)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Odometry_as_noisy_as_its_steps_are_long_gives_only_the_scale(int seed)
    {
        var drive = new CameraDrive(seed);
        AssertFollows(drive, drive.Frames());
    }

    [Fact]
    public void A_camera_on_a_mount_starts_its_map_too()
    {
        var drive = new CameraDrive(7) { Mount = new(new(0.5, -1, 1.5), Rotation3.Exp(new(0.05, 0.3, 1.5))) };
        AssertFollows(drive, drive.Frames());
    }

    [Theory]
    [InlineData(0, -1)]
    [InlineData(1.5, 0.05)]
    public void Odometry_that_goes_another_way_than_the_camera_starts_no_map(double right, double forward)
    {
        var drive = new CameraDrive(8) { StepLength = 1, Sigma = (0.1, 0.5) };
        var frames = drive.Frames();
        frames[1] = frames[1] with
        {
            Odometry = new(new Pose3(new(right, 0, forward), Rotation3.Identity), frames[1].Odometry.Noise),
        };

        Assert.Equal(0, new LandmarkTestRobot(Space.Spatial).Take(frames[..2]).Perception.Landmarks.Count);
        AssertFollows(drive, frames);
    }

    [Fact]
    public void A_slow_robot_with_cautious_sigmas_starts_its_map()
    {
        var drive = new CameraDrive(9) { StepLength = 0.1, Sigma = (0.002, 0.5) };
        AssertFollows(drive, drive.Frames());
    }

    [Fact]
    public void A_robot_without_odometry_starts_its_map_from_poses_that_it_is_told()
    {
        var drive = new CameraDrive(10) { Steps = 5 };
        var frames = drive.Frames().Select((frame, step) => frame with
        {
            Odometry = null,
            Start = drive.PoseAt(step),
            Factors = [new PriorFactor(Key.Pose(Space.Spatial, step), drive.PoseAt(step), Noise.Isotropic(6, 0.001))],
        });

        Assert.InRange(new LandmarkTestRobot(Space.Spatial).Take(frames).Perception.Landmarks.Count, 20, 200);
    }

    [Fact]
    public void A_new_pose_starts_where_the_mapped_landmarks_put_it()
    {
        var drive = new CameraDrive(11) { Steps = 8, Sigma = (0.001, 0.5) };
        var frames = drive.Frames();
        var robot = new LandmarkTestRobot(Space.Spatial).Take(frames[..^1]);
        var astray = frames[^1] with
        {
            Odometry = new(new Pose3(new(1.5, -1, -1), Rotation3.Identity), frames[^1].Odometry.Noise),
        };

        var (step, _) = robot.Perception.Perceive(astray, Phases.Prepare(robot.State));

        Assert.InRange((step.Pose.Value.Value.Position - drive.PoseAt(drive.Steps).Position).Length, 0, 0.05);
    }

    [Theory]
    [InlineData(118, 0.003)]
    [InlineData(143, 0.03)]
    [InlineData(157, 0.03)]
    public void Stray_pixels_are_dropped_and_counted(int seed, double share)
    {
        var drive = new CameraDrive(seed);
        var random = new Random(seed);
        var strays = new HashSet<Point3>();
        var frames = Array.ConvertAll(
            drive.Frames(), frame => frame with { Sightings = [.. frame.Sightings.Select(SometimesStray)] });

        var robot = AssertFollows(drive, frames);

        var used = robot.Factors.OfType<LandmarkFactor>().ToArray();
        // One that falls beside its epipolar line cannot be told from a landmark at another depth.
        Assert.InRange(used.Count(factor => strays.Contains(factor.Observation.Reading)), 0, strays.Count / 10);
        var leftOut = robot.Perception.LeftOut;
        Assert.Equal(frames.Sum(frame => frame.Sightings.Length), used.Length + leftOut.HeldBack + leftOut.Dropped);

        Sighting SometimesStray(Sighting sighting)
        {
            if (random.NextDouble() >= share)
                return sighting;
            var reading = new Point3(1200 * random.NextDouble(), 400 * random.NextDouble(), 0);
            strays.Add(reading);
            return sighting with { Observation = sighting.Observation with { Reading = reading } };
        }
    }

    [Fact]
    public void A_landmark_that_is_far_off_after_a_long_drift_is_no_stray()
    {
        var drive = new CameraDrive(12) { Steps = 8, Sigma = (0.01, 0.01) };
        var first = drive.Frames();
        var again = drive.Frames();
        // The robot drives the same stretch twice, and knows only one landmark again.
        // It believes itself 2 m to the side.
        var robot = new LandmarkTestRobot(Space.Spatial).Take(first);
        var known = again[^1].Sightings.First(seen => robot.Landmark(seen.Landmark) is not null).Landmark;
        var back = drive.PoseAt(drive.Steps).Between(new(new(2, 0, 0), Rotation3.Identity));
        again[0] =
            new() { Odometry = new(back, Noise.FromSigmas(2, 2, 2, 0.01, 0.01, 0.01)), Sightings = again[0].Sightings };
        Sighting Renamed(Sighting seen, int step) =>
            step == drive.Steps && seen.Landmark == known ? seen : seen with { Landmark = $"new {seen.Landmark}" };

        robot.Take(again.Select(
            (frame, step) => frame with { Sightings = [.. frame.Sightings.Select(seen => Renamed(seen, step))] }));

        Assert.True(robot.Perception.Landmarks.TryGetKey(known, out var key));
        Assert.Contains(
            robot.Factors.OfType<LandmarkFactor>(),
            factor => factor.Landmark == key && factor.Pose == robot.State.PoseKey);
    }

    /// <summary>The last steps must be the true ones, at the scale that fits the odometry best.</summary>
    private static LandmarkTestRobot AssertFollows(CameraDrive drive, Frame[] frames)
    {
        var robot = new LandmarkTestRobot(Space.Spatial).Take(frames);
        var solved = robot.State.SolveMap().Values;
        var steps = Enumerable.Range(1, drive.Steps).Select(step => (
            True: drive.PoseAt(step - 1).Between(drive.PoseAt(step)).Position,
            Measured: frames[step].Odometry.Delta.Position,
            Found: solved[Key.Pose(Space.Spatial, step - 1)].Between(solved[Key.Pose(Space.Spatial, step)]).Position))
            .ToArray();
        var scale = steps.Sum(step => step.True.Dot(step.Measured)) / steps.Sum(step => step.True.Dot(step.True));

        Assert.InRange(robot.Perception.Landmarks.Count, 30, 200);
        Assert.All(
            steps[^8..], step => Assert.InRange((step.Found - scale * step.True).Length, 0, drive.StepLength / 10));
        return robot;
    }
}
