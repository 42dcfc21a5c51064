using Rub.Math.Geometry;
using Rub.Perception.Timing;

namespace Rub.Perception.Tests.Timing;

public class SynchronizerTests
{
    private static readonly LaserScan Scan = new(0, 0.1, 0, 10, [1, 2]);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Measurements_in_any_nearby_order_give_the_same_steps_with_odometry_along_the_arc(int seed)
    {
        var random = new Random(seed);
        var wheels = Enumerable.Range(0, 101).Select(tick => new WheelReading(0.1 * tick, OnCircle(0.1 * tick)));
        var scans = Enumerable.Range(0, 30).Select(number => new ScanReading(0.03 + 0.33 * number, Scan));
        var synchronizer = new Synchronizer(disorder: 0.5, patience: 2);

        var steps = synchronizer
            .Play(wheels.Concat<Measurement>(scans).OrderBy(one => one.Time + 0.4 * random.NextDouble()))
            .ToList();

        Assert.Equal(scans.Select(scan => scan.Time), steps.Select(step => step.Time));
        Assert.Equal(OnCircle(0.03).X, steps[0].Frame.Start.Value[0], 1e-9);
        Assert.All(
            steps.Skip(1), step => Assert.InRange(step.Frame.Odometry.Delta.DistanceTo(OnCircle(0.33)), 0, 1e-9));
        Assert.Equal(0, synchronizer.TooLate);

        static Pose2 OnCircle(double time) => new(2 * double.Sin(time), 2 - 2 * double.Cos(time), time);
    }

    [Fact]
    public void A_scan_waits_for_its_odometry_but_not_for_ever()
    {
        var synchronizer = new Synchronizer(disorder: 0, patience: 1);
        synchronizer.Add(new WheelReading(0, Pose2.Identity));
        synchronizer.Add(new ScanReading(0.2, Scan));
        Assert.Null(synchronizer.Take());

        synchronizer.Add(new WheelReading(0.4, new(1, 0, 0)));
        Assert.Equal(0.5, synchronizer.Take().Frame.Start.Value[0], 1e-12);

        synchronizer.Add(new ScanReading(1, Scan));
        synchronizer.Add(new ScanReading(1.9, Scan));
        Assert.Null(synchronizer.Take());
        synchronizer.Add(new ScanReading(2.1, Scan));
        Assert.Equal((1, null), synchronizer.Take() is var due ? (due.Time, due.Frame.Odometry) : default);
        Assert.Null(synchronizer.Take());
    }

    [Fact]
    public void A_scan_that_comes_too_late_is_dropped_and_counted()
    {
        var synchronizer = new Synchronizer(disorder: 0.1, patience: 0.1);

        var steps = synchronizer.Play(new[] { 1, 2, 3, 1.5, 4 }.Select(time => new ScanReading(time, Scan))).ToList();

        Assert.Equal([1, 2, 3, 4], steps.Select(step => step.Time));
        Assert.Equal(1, synchronizer.TooLate);
    }

    [Fact]
    public void An_endless_source_is_streamed_even_if_its_clock_stands_still()
    {
        var endless = Enumerable.Repeat(new ScanReading(5, Scan), int.MaxValue);

        Assert.Equal(3, new Synchronizer(disorder: 1, patience: 1).Play(endless).Take(3).Count());
    }
}
