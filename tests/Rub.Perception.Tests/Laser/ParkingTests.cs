using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;
using Rub.Tests.Support;
using static Rub.Perception.Tests.Laser.OfficeMap;

namespace Rub.Perception.Tests.Laser;

/// <summary>With a lag of 2 every step is a motion of its own, so a minute does what an hour does otherwise.</summary>
public class ParkingTests
{
    private const int Arrival = 50;

    private static readonly Pose2 Dock = OfficeMap.Path[Arrival - 1];

    [Theory]
    [InlineData("2", false)]
    [InlineData("2", true)]
    [InlineData("128", false)]
    [InlineData("map", true)]
    [InlineData("all", false)]
    public void A_parked_robots_sigma_does_not_grow_even_after_a_restart(string retain, bool extends)
    {
        using var folder = new TempFolder();
        var frames = FramesOf(Parking(300));
        var before = Run(RobotIn(Map, retain, extends), frames[..150]);
        RobotFile.Save(before[^1].Robot, folder["robot"]);

        var after = Run(RobotFile.Load(folder["robot"]), frames[150..]);

        Assert.DoesNotContain(before.Skip(Arrival).Concat(after), answer => answer.IsLost == true);
        Assert.InRange(SigmaOf(after[^1]), 0, 1.1 * SigmaOf(before[Arrival + 10]));
        Assert.InRange(ErrorOf(after[^1], Dock), 0, 0.05);
    }

    [Fact]
    public void Without_wheels_it_looks_for_itself_again_before_it_would_be_lost()
    {
        var answers = Run(RobotIn(Map, "2"), FramesOf(Parking(800) with { Wheels = null }))[Arrival..];

        Assert.DoesNotContain(answers, answer => answer.IsLost == true);
        Assert.InRange(answers.Max(answer => ErrorOf(answer, Dock)), 0, 0.05);
    }

    [Theory]
    [InlineData("2", false)]
    [InlineData("all", true)]
    public void Steps_without_a_scan_between_the_scans_do_not_add_up(string retain, bool extends)
    {
        var frames = FramesOf(Parking(400))
            .Select((frame, step) => step < Arrival || step % 5 == 0 ? frame : frame with { Scan = null });

        var answers = Run(RobotIn(Map, retain, extends), frames)[Arrival..];

        Assert.DoesNotContain(answers, answer => answer.IsLost == true);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void It_is_lost_while_it_is_blind_and_no_longer(bool extends)
    {
        var drive = Parking(420) with { World = step => step is > 60 and <= 360 ? new([]) : Building.Office };

        var answers = Run(RobotIn(Map, "128", extends), FramesOf(drive));

        Assert.Equal((false, true, false), (answers[60].IsLost, answers[360].IsLost, answers[^1].IsLost));
        Assert.InRange(WorstConfidentError(answers, drive.Path), 0, 0.1);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void It_is_found_again_once_what_hid_its_place_has_gone(bool extends)
    {
        var screened = Building.Office.With(Dock.X - 0.3, 0.6, Dock.X + 0.7, 0.1, Dock.X - 0.3, -0.9);
        var drive = Parking(350) with { World = step => step is > 60 and <= 300 ? screened : Building.Office };

        var answers = Run(RobotIn(Map, "128", extends), FramesOf(drive));

        Assert.Equal((false, true, false), (answers[60].IsLost, answers[300].IsLost, answers[^1].IsLost));
        Assert.InRange(WorstConfidentError(answers, drive.Path), 0, 0.1);
    }

    [Theory]
    [InlineData(0.1, 0, false)]
    [InlineData(-9, 1, true)]
    public void One_that_is_moved_by_hand_follows_its_scans_or_is_lost(double x, double turn, bool isLost)
    {
        var moved = Dock * new Pose2(x, 0, turn);
        var drive = new LaserDrive([.. Parking(20).Path, .. Enumerable.Repeat(moved, 220)], Seed: 2)
        {
            Wheels = (step, motion) => step < Arrival ? motion : Pose2.Identity,
        };

        var answers = Run(RobotIn(Map, "128"), FramesOf(drive));

        Assert.Equal(isLost, answers[Arrival + 20].IsLost);
        Assert.InRange(WorstConfidentError(answers[Arrival..], drive.Path.Skip(Arrival)), 0, 0.05);
    }

    private static LaserDrive Parking(int steps) =>
        new([.. OfficeMap.Path.Take(Arrival), .. Enumerable.Repeat(Dock, steps)], Seed: 2);

    private static Robot RobotIn(SavedMap map, string retain, bool extends = false) =>
        new(new(Space.Planar) { Map = map, Extends = extends, Options = new() { Retain = Retention.Parse(retain) } });

    private static double SigmaOf(StepOutput answer) => double.Sqrt(answer.Covariance[0, 0] + answer.Covariance[1, 1]);
}
