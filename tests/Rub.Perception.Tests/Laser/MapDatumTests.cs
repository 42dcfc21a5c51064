using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Simulation;
using Rub.Tests.Support;
using static Rub.Perception.Tests.Laser.OfficeMap;

namespace Rub.Perception.Tests.Laser;

public class MapDatumTests
{
    private static readonly Geodetic Datum = new(48, 11, 500);
    private static readonly SavedMap OnGlobe = new(Map.Scans, Datum);
    private static readonly LaserDrive Drive = new([.. OfficeMap.Path.Skip(20)], Seed: 2);

    [Fact]
    public void A_map_keeps_its_datum_in_its_file_and_gives_it_to_a_robot()
    {
        using var folder = new TempFolder();
        var mapper = Run(new(new(Space.Planar) { Rig = new() { Datum = Datum } }), WithFixes(Drive))[^1].Robot;
        MapFile.Save(mapper.BuildMap(), folder["map.rub"]);

        var answers = Run(new(new(Space.Planar) { Map = MapFile.Load(folder["map.rub"]) }), WithFixes(Drive));
        RobotFile.Save(answers[^1].Robot, folder["robot"]);
        var loaded = RobotFile.Load(folder["robot"]);

        Assert.Equal((Datum, Datum, false), (loaded.Datum, loaded.BuildMap().Datum, loaded.IsLost));
        Assert.InRange(ErrorOf(answers[0], Drive.Path[0]), 0, 0.1);
        Assert.InRange(WorstConfidentError(answers, Drive.Path), 0, 0.1);
    }

    [Fact]
    public void A_map_whose_heading_no_fixes_have_shown_has_no_datum()
    {
        var robot = new Robot(new(Space.Planar) { Rig = new() }).Step(WithFixes(Drive)[0]).Robot;

        Assert.NotNull(robot.Datum);
        Assert.Null(robot.BuildMap().Datum);
    }

    [Fact]
    public void A_map_without_a_datum_takes_fixes_only_if_the_rig_gives_one()
    {
        var spec = new RobotSpec(Space.Planar) { Map = Map };
        var first = WithFixes(Drive)[0];

        var refusal = Assert.Throws<ArgumentException>(() => new Robot(spec).Step(first));
        var answer = new Robot(spec with { Rig = new() { Datum = Datum } }).Step(first);

        Assert.Contains("the saved map has no datum", refusal.Message);
        Assert.InRange(ErrorOf(answer, Drive.Path[0]), 0, 0.1);
        Assert.Equal(Datum, answer.Robot.BuildMap().Datum);
    }

    [Fact]
    public void A_rig_may_repeat_the_maps_datum_and_give_no_other()
    {
        Assert.Equal(Datum, WithRigAt(0.002).Datum);
        Assert.Contains("20.00 m from the map's", Assert.Throws<ArgumentException>(() => WithRigAt(20)).Message);

        static Robot WithRigAt(double east) =>
            new(new(Space.Planar) { Map = OnGlobe, Rig = new() { Datum = Datum.ToGeodetic(new(east, 0, 0)) } });
    }

    [Theory]
    [InlineData(2, 2, 0, false, false)]
    [InlineData(20, 0.02, 0, false, true)]
    [InlineData(20, 0.02, 0, true, true)]
    [InlineData(20, 0.02, 45, false, false)]
    [InlineData(3, 0.02, 0, true, false)]
    [InlineData(0.5, 0.02, 0, false, false)]
    public void Fixes_that_are_off_the_map_give_no_confident_wrong_answer(
        double bias, double sigma, int firstFix, bool extends, bool endsLost)
    {
        var frames = WithFixes(Drive, bias, sigma)
            .Select((frame, at) => at < firstFix ? frame with { Fixes = [] } : frame);

        var answers = Run(new(new(Space.Planar) { Map = OnGlobe, Extends = extends }), frames);

        Assert.InRange(WorstConfidentError(answers, Drive.Path), 0, 0.1);
        Assert.Equal(endsLost, answers[^1].IsLost);
    }

    [Fact]
    public void Fixes_tell_two_places_apart_that_are_alike()
    {
        var twins = new SavedMap(
            [.. Map.Scans, .. Map.Scans.Select(scan => scan with { Pose = new Pose2(60, 5, 1) * scan.Pose })], Datum);

        var answers = Run(new(new(Space.Planar) { Map = twins }), WithFixes(Drive, sigma: 3));

        Assert.False(answers[^1].IsLost);
        Assert.InRange(WorstConfidentError(answers, Drive.Path), 0, 0.1);
    }

    /// <param name="bias">In metres, to the east.</param>
    private static Frame[] WithFixes(LaserDrive drive, double bias = 0, double sigma = 0.02) =>
    [
        .. FramesOf(drive).Zip(drive.Path, (frame, truth) => frame with
        {
            Fixes = [new GnssFix(Datum.ToGeodetic(new(truth.X + bias, truth.Y, 0)), Noise.Isotropic(3, sigma))],
        }),
    ];
}
