using Rub.Math.Factors;

namespace Rub.Perception;

/// <summary>The heading of a compass's x axis. Its zero may be anywhere: the robot estimates the offset.</summary>
public sealed record CompassReading : SensorReading
{
    // A full turn, as it may be rounded in a file.
    private const double MaxHeading = 6.3;

    /// <param name="heading">In radians, counter-clockwise.</param>
    /// <exception cref="ArgumentException">It is over a full turn, or the noise is not of one number.</exception>
    public CompassReading(double heading, Noise noise)
        : base(noise)
    {
        ArgumentNullException.ThrowIfNull(noise);
        if (!(double.Abs(heading) <= MaxHeading))
            throw new ArgumentException($"a heading of {heading} is over a full turn; give radians, not degrees");
        if (noise.Dimension != 1)
            throw new ArgumentException($"a heading's noise has 1 dimension, not {noise.Dimension}");
        Heading = heading;
    }

    public double Heading { get; }

    internal override double[] Numbers => [Heading];
}
