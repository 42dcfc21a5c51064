using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>One reading of an IMU, in its own frame.</summary>
/// <param name="Time">In seconds.</param>
/// <param name="Rate">In rad/s.</param>
/// <param name="Force">The specific force in m/s²: at rest it points up, and is as strong as gravity.</param>
public readonly record struct ImuSample(double Time, Point3 Rate, Point3 Force);
