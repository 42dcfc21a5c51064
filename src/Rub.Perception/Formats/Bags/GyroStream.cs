using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.FrontEnds.Inertial;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>Whether a topic has a gyro for a robot in the plane. The robot itself tests its sign and unit.</summary>
internal sealed class GyroStream
{
    public GyroStream(BagStream imu)
    {
        Point3 meanForce = default;
        var turns = false;
        foreach (var (_, rate, force) in imu.Readings.Select(reading => ((ImuReading)reading).Sample))
        {
            meanForce += 1.0 / imu.Stamps.Count * force;
            turns |= rate != default;
        }
        HasGravity = GyroStep.UpShownBy(meanForce, new Imu()) is not null;
        var isFrequent = imu.Stamps.Rate is > 1 / ImuInterval.LongestPause;
        if (!turns)
            Fault = "its gyro reads only zeros";
        else if (!isFrequent)
            Fault = "its samples are too far apart";
    }

    public bool HasGravity { get; }

    /// <summary>Null if it has.</summary>
    public string? Fault { get; }
}
