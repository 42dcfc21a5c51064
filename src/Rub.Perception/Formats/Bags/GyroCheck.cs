using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.FrontEnds.Inertial;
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
            meanForce += 1.0 / imu.Stamps.Count * force;
            turns |= rate != default;
        }
    }

    public bool HasGravity => Up is not null;

    private Point3? Up => GyroStep.UpShownBy(meanForce, new Imu());

    /// <returns>Null if it can.</returns>
    public string? FaultBeside(BagStream? wheels)
    {
        if (!turns)
            return "its gyro reads only zeros";
        var isFrequent = imu.Stamps.Rate is > 1 / ImuInterval.LongestPause;
        if (!isFrequent)
            return "its samples are too far apart";
        if (wheels is null || RatioTo(wheels) is not { } ratio || ratio is > 1 / MaxRatio and < MaxRatio)
            return null;
        var advice = ratio > MaxRatio ? ImuFaults.InDegrees : "check its axes, and its mount in tf";
        return $"its gyro shows {ratio:G2} times the wheels' turn; {advice}";
    }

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
                var seconds = sample is { } last ? next.Time - last.Time : 0;
                byGyro += next.Rate.Dot(up) * double.Min(seconds, ImuInterval.LongestPause);
                sample = next;
                continue;
            }
            var moved = (WheelReading)reading;
            var isCovered = sample is { } latest && moved.Time - latest.Time <= ImuInterval.LongestPause;
            if (isCovered && pose is not null)
                byWheels += pose.Pose.Between(moved.Pose).Heading;
            pose = moved;
            if (moved.Time - began < Window)
                continue;
            products += byGyro * byWheels;
            squares += byWheels * byWheels;
            byGyro = 0;
            byWheels = 0;
            began = moved.Time;
        }
        return squares > MinTurning ? products / squares : null;
    }
}
