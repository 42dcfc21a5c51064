using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Navigation;

public class PublicRunTests
{
    [SkippableTheory]
    [InlineData("euroc-v1-02", 0.040)]
    [InlineData("euroc-mh-04", 0.048)]
    [InlineData("kitti-drive", 0.577)]
    [InlineData("rtk-drive", 0.038)]
    [InlineData("rtk-walk", 0.029)]
    [InlineData("plaza2", 0.205)]
    public void A_real_run_is_near_its_reference_error(string name, double reference)
    {
        var log = Read(name);

        Assert.InRange(ErrorOf(name, log, log.Play().Select(step => step.Frame)), 0, 1.3 * reference);
    }

    [SkippableTheory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void A_twentieth_of_a_drives_fixes_may_be_false(int seed)
    {
        var log = RobustLog.WithLoss(Read("kitti-drive"), Loss.Of(LossKind.Graduated));
        var random = new Random(seed);
        var frames = log.Play()
            .Select(step => step.Frame with { Fixes = [.. step.Frame.Fixes.Cast<PositionFix>().Select(Spoiled)] });

        Assert.InRange(ErrorOf("kitti-drive", log, frames), 0, 1.5 * 0.577);

        PositionFix Spoiled(PositionFix fix) => random.Next(20) > 0
            ? fix
            : fix with
            {
                Position = fix.Position
                    + Rotation3.AboutVertical(double.Tau * random.NextDouble()) * new Point3(30, 0, 0),
            };
    }

    [SkippableFact]
    public void A_short_lag_does_not_turn_the_map_of_beacons_that_are_not_surveyed()
    {
        var log = Read("plaza2");

        var error = ErrorOf("plaza2", log, log.Play().Select(step => step.Frame with { Retain = Retention.Lag(20) }));

        Assert.InRange(error, 0, 1.3 * 0.205);
    }

    [SkippableFact]
    public void A_drives_fixes_may_be_two_seconds_late() =>
        Assert.InRange(LateFixes.LargestChange(Read("kitti-drive"), 2), 0, 0.01);

    private static SlamLog Read(string name) => LogReader.Read(TestData.Public($"runs/{name}"));

    private static double ErrorOf(string name, SlamLog log, IEnumerable<Frame> frames) =>
        GroundTruth.Read(TestData.Public($"runs/{name}/groundtruth.tum"), log)
            .ErrorOf(new NavigationTestRobot(log.Space, log.Rig)
                .Take(frames)
                .Trajectory()
                .Select(pose => pose.Position)).Rmse;
}
