using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats;
using Rub.Perception.Mapping;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Bags;

/// <summary>What the definitions of ROS's messages say that their numbers mean.</summary>
public sealed class MessageRuleTests : IDisposable
{
    private static readonly LaserScan OneBeam = new(0, 0.1, 0.1, 5.6, [2]);

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData(float.NaN, 0, 0)]
    [InlineData(6.6f, 0, 0)]
    [InlineData(float.NegativeInfinity, 0, 0)]
    [InlineData(0f, 0, 0)]
    [InlineData(0.05f, 0, 0)]
    [InlineData(0.1f, 1, 0)]
    [InlineData(5.59f, 1, 0)]
    [InlineData(5.6f, 0, 1)]
    [InlineData(float.PositiveInfinity, 0, 1)]
    public void Only_a_beam_that_met_nothing_clears_without_a_return(float range, int returns, int misses)
    {
        var bag = new TestBag().Scan("/scan", 0, "base_link", OneBeam with { Ranges = [range] });

        var scan = FilteredScan.Of(Read(bag).Play().Single().Frame.Scan);

        Assert.Equal((returns, misses), (scan.Points.Length, scan.Sweeps[0].NoReturnEnds.Length));
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void Odometry_without_a_position_is_integrated_from_its_twist(bool hasHeading, bool isAlsoOnTf)
    {
        const double Speed = 0.8, TurnRate = 0.2, Seconds = 10;
        var bag = new TestBag();
        for (var time = 0.0; time <= Seconds; time += 0.125)
        {
            bag.Twist(time, new Pose2(0, 0, hasHeading ? TurnRate * time : 0), Speed, hasHeading ? 0 : TurnRate);
            if (isAlsoOnTf)
                bag.Link("/tf", time, "odom", "base_link", Pose2.Identity);
        }

        var log = Read(bag);

        var (sin, cos) = double.SinCos(TurnRate * Seconds);
        var end = new Pose2(Speed / TurnRate * sin, Speed / TurnRate * (1 - cos), TurnRate * Seconds);
        Assert.InRange(EndOf(log).DistanceTo(end), 0, 0.001);
        Assert.Contains("by the twist", Assert.Single(log.Sources.Used).Detail, StringComparison.Ordinal);
    }

    [Fact]
    public void A_twist_is_not_used_beside_a_position_even_before_that_moves()
    {
        var bag = new TestBag();
        for (var second = 0; second <= 4; second++)
            bag.Twist(second, new Pose2(second < 4 ? 0 : 1, 0, 0), speed: 0.5, turnRate: 0.1);

        Assert.All(Read(bag).Play().Skip(1).Take(6), step => Assert.Equal(default, step.Frame.Odometry.Delta.Position));
    }

    [Theory]
    [InlineData(0, 3)]
    [InlineData(1, 0.01)]
    public void The_covariance_of_a_fix_counts_only_if_its_type_is_known(int type, double sigma)
    {
        var bag = new TestBag().Fix(0, new(48, 11, 50), 1e-4, covarianceType: type);

        Assert.Equal(sigma, 1 / double.Sqrt(Assert.Single(FixesOf(Read(bag))).Noise.Information[0]), 1e-6);
    }

    [Fact]
    public void The_datum_has_the_first_altitude_that_a_bag_has()
    {
        var bag = new TestBag().Fix(0, new(48, 11, double.NaN), 1).Fix(1, new(48.0001, 11, 2500), 1);

        AssertHasLateHeight(Read(bag));
    }

    [Theory]
    [InlineData("NaN")]
    [InlineData("")]
    public void The_datum_has_the_first_height_that_a_table_has(string absent)
    {
        folder.Write("run/gnss.csv", $"""
            time,latitude,longitude,height,sigma_east,sigma_north,sigma_up
            0,48,11,{absent},1,1,{absent}
            1,48.0001,11,2500,1,1,1
            """);

        AssertHasLateHeight(LogReader.Read(folder["run"]));
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(9.8)]
    public void An_acceleration_that_is_marked_absent_is_not_read_and_the_gyro_is_used(double force)
    {
        var log = Read(Turning(rateVariance: 0, new(force, 0, 0), forceVariance: -1));

        var samples = log.Play().SelectMany(step => step.Frame.Imu).ToList();
        Assert.NotEmpty(samples);
        Assert.All(samples, sample => Assert.Equal((0.3, default), (sample.Rate.Z, sample.Force)));
        Assert.Contains("no acceleration", Assert.Single(log.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void An_imu_whose_rate_is_marked_absent_is_left_out()
    {
        var log = Read(Turning(rateVariance: -1, new(0, 0, 9.8), forceVariance: 0));

        Assert.Null(log.Rig.Imu);
        Assert.Contains("no angular velocity", Assert.Single(log.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("/tf_static", 0.5, 0.5)]
    [InlineData("/tf", 0.1, 0.5)]
    public void A_laser_is_where_its_newest_parent_puts_it(string topic, double before, double after)
    {
        var bag = new TestBag()
            .Link("/tf_static", 0, "base_link", "mount", new Pose2(0.3, 0, 0))
            .Link(topic, 0, "base_link", "laser", new Pose2(0.1, 0, 0))
            .Scan("/scan", 1, "laser", OneBeam)
            .Link(topic, 2, "mount", "laser", new Pose2(0.2, 0, 0))
            .Scan("/scan", 3, "laser", OneBeam);

        Assert.Equal([before, after], Read(bag).Play().Select(step => step.Frame.Scan.Mount.X));
    }

    [Fact]
    public void Two_publishers_that_take_turns_at_a_frame_cut_nothing_off()
    {
        var bag = new TestBag().Link("/tf_static", 0, "base_footprint", "laser", new Pose2(0.1, 0, 0));
        for (var second = 0; second <= 3; second++)
            bag.Link("/tf", second, "odom", "base_link", new Pose2(second, 0, 0))
                .Link("/tf", second, "base_footprint", "base_link", Pose2.Identity)
                .Scan("/scan", second, "laser", OneBeam);

        var log = Read(bag);

        Assert.Empty(log.Warnings);
        Assert.Equal(3, EndOf(log).Position.X, 1e-9);
    }

    public void Dispose() => folder.Dispose();

    private static TestBag Turning(double rateVariance, Point3 force, double forceVariance)
    {
        var bag = new TestBag();
        for (var time = 0.0; time <= 2; time += 0.0625)
            bag.Odometry("/odom", time, new Pose2(time, 0, 0.3 * time))
                .Imu(time, "base_link", new(0, 0, 0.3), force, rateVariance, forceVariance);
        return bag;
    }

    private static void AssertHasLateHeight(SlamLog log)
    {
        var fixes = FixesOf(log);
        Assert.Equal(new Geodetic(48, 11, 2500), log.Rig.Datum);
        Assert.All(fixes, fix => Assert.Equal(0, fix.Position.Z, 0.001));
        Assert.Equal([0, 1], fixes.Select(fix => double.Round(fix.Noise.Information[8], 6)));
    }

    private static List<PositionFix> FixesOf(SlamLog log) =>
        [.. log.Play().SelectMany(step => step.Frame.Fixes).Cast<PositionFix>()];

    private static Value EndOf(SlamLog log) => log.Play().Skip(1)
        .Aggregate((Value)Pose2.Identity, (pose, step) => pose.Compose(step.Frame.Odometry.Delta));

    private SlamLog Read(TestBag bag) => LogReader.Read(bag.Write(folder["run.mcap"]));
}
