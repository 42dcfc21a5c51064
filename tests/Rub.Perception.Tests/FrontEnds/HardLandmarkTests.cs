using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.Formats;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.Tests.FrontEnds;

public sealed class HardLandmarkTests
{
    private static readonly CameraModel Single = new(500, 500, 320, 240), Pair = Single with { Baseline = 0.5 };
    private static readonly Noise Exact = Noise.Isotropic(6, 1e-4);
    private static readonly Pose3 Sideways = new(new(0.2, 0, 0), Rotation3.Identity);

    [Fact]
    public void A_pixel_waits_for_parallax_and_then_brings_its_earlier_sightings()
    {
        // Each step adds 500 · 0.2 / 20 = 5 pixels of parallax.
        var point = new Point3(1, 2, 20);
        var robot = new LandmarkTestRobot(Space.Spatial)
            .Take(First(See(Single, "p", point)), Next(Sideways, See(Single, "p", point - Sideways.Position)));
        Assert.Null(robot.Landmark("p"));
        Assert.Equal(new(HeldBack: 2, Dropped: 0, SuppliedSightings: 2, NamedLandmarks: 1), robot.Perception.LeftOut);

        robot.Take(
            Enumerable.Range(2, 3).Select(step => Next(Sideways, See(Single, "p", point - step * Sideways.Position))));
        Assert.True((robot.Landmark("p").Value - point).Length < 1e-6);
        Assert.Equal(
            [0, 1, 2, 3, 4], robot.Factors.OfType<LandmarkFactor>().Select(factor => factor.Pose.Index).Order());
        Assert.Equal(default, robot.Perception.LeftOut);
    }

    [Fact]
    public void Turning_on_the_spot_maps_nothing_and_holds_a_bounded_number_of_sightings()
    {
        var turn = new Pose3(default, Rotation3.Exp(new(0, 0.01, 0)));
        var robot = new LandmarkTestRobot(Space.Spatial).Take(First()).Take(Enumerable.Range(1, 30).Select(step =>
            Next(turn, See(Single, "p", Rotation3.Exp(new(0, -0.01 * step, 0)) * new Point3(1, 0, 5)))));
        Assert.Equal(0, robot.Perception.Landmarks.Count);
        Assert.Equal((HeldTracks.MaxSightings, 30 - HeldTracks.MaxSightings),
            (robot.Perception.LeftOut.HeldBack, robot.Perception.LeftOut.Dropped));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(-3)]
    [InlineData(1e9)]
    public void An_impossible_disparity_is_dropped_and_counted(double disparity)
    {
        Sighting Bad(string name) => new(name, new(Pair, new(300, 300 - disparity, 200), Noise.Isotropic(3, 1)));
        var point = new Point3(0, 0, 8);
        var robot = new LandmarkTestRobot(Space.Spatial).Take(
            First(See(Pair, "good", point)), Next(Sideways, Bad("good"), Bad("bad")));
        Assert.True((robot.Landmark("good").Value - point).Length < 1e-9);
        Assert.Equal(new(HeldBack: 0, Dropped: 2, SuppliedSightings: 2, NamedLandmarks: 1), robot.Perception.LeftOut);
    }

    [Fact]
    public void A_far_stereo_point_waits_until_the_motion_gives_a_longer_baseline()
    {
        var point = new Point3(0, 0, 250);
        var move = new Pose3(new(4, 0, 0), Rotation3.Identity);
        var robot = new LandmarkTestRobot(Space.Spatial).Take(First(See(Pair, "far", point)));
        Assert.Null(robot.Landmark("far"));
        robot.Take(Next(move, See(Pair, "far", point - move.Position)));
        Assert.True((robot.Landmark("far").Value - point).Length < 1e-4);
    }

    [Fact]
    public void A_sighting_of_a_landmark_that_is_behind_the_camera_is_dropped()
    {
        var past = new Pose3(new(0, 0, 10), Rotation3.Identity);
        var robot =
            new LandmarkTestRobot(Space.Spatial).Take(
                First(See(Pair, "p", new(1, 0, 4))), Next(past, See(Pair, "p", new(1, 0, 4))));
        Assert.True(robot.State.Pose.DistanceTo(past) < 1e-9);
        Assert.Equal(1, robot.Perception.LeftOut.Dropped);
    }

    [Fact]
    public void Rays_that_meet_behind_the_camera_make_no_landmark()
    {
        var point = new Point3(0, 0, 2);
        var robot = new LandmarkTestRobot(Space.Spatial)
            .Take(First(See(Single, "p", point)), Next(Sideways, See(Single, "p", point + Sideways.Position)));
        Assert.Null(robot.Landmark("p"));
    }

    [Fact]
    public void The_stalest_tracks_make_room_for_new_ones()
    {
        var seen = See(Single, "", new(0, 0, 1)).Observation;
        var held = Enumerable.Range(0, 2 * HeldTracks.MaxTracks)
            .Aggregate(HeldTracks.None, (tracks, step) => tracks.Add($"{step}", new(step, seen)));
        Assert.InRange(held.All.Count, HeldTracks.MaxTracks / 2, HeldTracks.MaxTracks);
        Assert.Equal(held.Abandoned, held.All.Values.Min(track => track[0].Step));
    }

    [Theory]
    [InlineData(false, 1)]
    [InlineData(false, 2)]
    [InlineData(true, 3)]
    [InlineData(true, 4)]
    public void Noisy_points_at_all_distances_with_poor_odometry_stay_in_front_of_their_cameras(bool stereo, int seed)
    {
        const int Steps = 25;
        var random = new Random(seed);
        double[] sigmas = [0.05, 0.05, 0.05, 0.03, 0.03, 0.03];
        var move = new Pose3(new(0, 0, 1), Rotation3.Identity);
        var points =
            Enumerable.Range(0, 150).Select(_ => 30 * double.Pow(100, random.NextDouble() * random.NextDouble()))
                .Select(depth => depth * new Point3(random.NextDouble() - 0.5, random.NextDouble() - 0.5, 1)).ToArray();
        Sighting[] Seen(int step) =>
        [
            .. points.Select((point, id) => See(stereo ? Pair : Single, $"{id}", point - step * move.Position, random)),
        ];

        var robot = new LandmarkTestRobot(Space.Spatial).Take(First(Seen(0)))
            .Take(Enumerable.Range(1, Steps).Select(step => new Frame
            {
                Odometry = new(
                    ((Value)move).Retract([.. sigmas.Select(sigma => Normal.Sample(random, 0, sigma))]),
                    Noise.FromSigmas(sigmas)),
                Sightings = [.. Seen(step)],
            }));
        var values = robot.State.Belief.Solve();
        Assert.InRange(robot.Perception.Landmarks.Count, 75, 149);
        Assert.All(robot.Factors.OfType<LandmarkFactor>(),
            seen => Assert.True(values[seen.Pose].ToLocal(values[seen.Landmark].Position).Z > 1));
        Assert.InRange((robot.State.Pose.Position - Steps * move.Position).Length, 0, 1);
    }

    private static Sighting See(CameraModel camera, string name, Point3 local, Random noisy = null)
    {
        double Error() => noisy is null ? 0 : Normal.Sample(noisy, 0, 1);
        var reading = camera.Project(local) + new Point3(Error(), Error(), camera.IsStereo ? Error() : 0);
        return new(name, new(camera, reading, Noise.Isotropic(camera.Dimension, 1)));
    }

    private static Frame First(params Sighting[] seen) =>
        ArtificialFactors.FirstStep(0, Pose3.Identity).Frame with { Sightings = [.. seen] };

    private static Frame Next(Pose3 move, params Sighting[] seen) =>
        new() { Odometry = new(move, Exact), Sightings = [.. seen] };
}
