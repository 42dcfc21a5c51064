using Rub.Math.Geometry;

namespace Rub.Math.Planning;

/// <summary>Where the robot should go.</summary>
/// <param name="SigmaLimit">
/// The most that the position's sigma, the root of its covariance's trace, should reach.
/// </param>
public readonly record struct Goal(Point3 Position, double SigmaLimit = double.PositiveInfinity);
