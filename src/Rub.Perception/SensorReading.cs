using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception;

/// <summary>
/// A few numbers that a sensor has measured of the robot at one time. Each kind has a front end of its own.
/// </summary>
public abstract record SensorReading
{
    private protected SensorReading(Noise noise) => Noise = noise;

    public Noise Noise { get; init; }

    /// <inheritdoc cref="Fix.Time"/>
    public double? Time { get; init; }

    /// <summary>The sensor's pose on the robot, if it is not the robot's own.</summary>
    public Value? Mount { get; init; }

    /// <inheritdoc cref="Fix.At"/>
    internal int? At { get; init; }

    /// <inheritdoc cref="Factor.Label"/>
    internal string? Label { get; init; }

    /// <summary>In the order in which a request and a table give them.</summary>
    internal abstract double[] Numbers { get; }
}
