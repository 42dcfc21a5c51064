using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// A factor that its variables, its noise and these two describe in full, so that it can be sent and stored.
/// </summary>
internal interface IValueMeasurement
{
    Value Measured { get; }

    /// <summary>The sensor's pose on the robot, if it is not the robot's own.</summary>
    Value? Mount => null;
}
