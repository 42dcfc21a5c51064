using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.FrontEnds.Navigation;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>Whether an IMU's turn about the vertical can be used on a robot in the plane.</summary>
internal sealed class GyroCheck
{
    // In seconds: turns are compared over so long.
    private const double Window = 1;

    // In rad²: the wheels must have turned so much to be compared with.
    private const double MinTurning = 0.25;

    // Wheels that skid can overstate a turn, but by less than so many times.
    private const double MaxRatio = 3;

    private readonly BagStream imu;
    private readonly Point3 meanForce;
    private readonly bool turns;

    public GyroCheck(BagStream imu)
    {
        this.imu = imu;
        foreach (var (_, rate, force) in imu.Readings.Select(reading => ((ImuReading)reading).Sample))
        {
            meanForce = meanForce + 1.0 / imu.Stamps.Count * force;
            turns = turns || rate != default;
        }
    }

    public bool HasGravity => Up is not null;

    private Point3? Up => GyroStep.UpShownBy(meanForce, new Imu());

    /// <returns>Null if it can.</returns>
    public string? FaultBeside(BagStream? wheels) =>
        !turns ? "its gyro reads only zeros"
        : imu.Stamps.Rate is not > 1 / ImuInterval.LongestPause ? "its samples are too far apart"
        : wheels is not null && RatioTo(wheels) is { } ratio and not (> 1 / MaxRatio and < MaxRatio)
            ? $"its gyro shows {ratio:G2} times the wheels' turn; "
                + (ratio > MaxRatio ? ImuFaults.InDegrees : "check its axes, and its mount in tf")
        : null;

    private double? RatioTo(BagStream wheels)
    {
        var up = Up ?? new(0, 0, 1);
        double products = 0, squares = 0, byGyro = 0, byWheels = 0, began = imu.Stamps.First;
        ImuSample? sample = null;
        WheelReading? pose = null;
        foreach (var reading in SensorStream.Merged([imu.AsSensorStream(), wheels.AsSensorStream()]))
        {
            if (reading is ImuReading { Sample: var next })
            {
                byGyro += next.Rate.Dot(up) * double.Min(next.Time - sample?.Time ?? 0, ImuInterval.LongestPause);
                sample = next;
                continue;
            }
            var moved = (WheelReading)reading;
            var isCovered = moved.Time - sample?.Time <= ImuInterval.LongestPause;
            byWheels += isCovered ? pose?.Pose.Between(moved.Pose).Heading ?? 0 : 0;
            pose = moved;
            if (moved.Time - began < Window)
                continue;
            products = products + byGyro * byWheels;
            squares = squares + byWheels * byWheels;
            byGyro = 0;
            byWheels = 0;
            began = moved.Time;
        }
        return squares > MinTurning ? products / squares : null;
    }
}
