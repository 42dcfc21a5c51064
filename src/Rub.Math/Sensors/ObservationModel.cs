using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>
/// How a sensor turns a landmark's position in the robot's frame into a reading of two or three numbers.
/// Positions and readings are both held as <see cref="Point3"/>, with unused components at 0.
/// </summary>
public abstract record ObservationModel
{
    private protected ObservationModel()
    {
    }

    public abstract Space Space { get; }

    /// <summary>How many numbers a reading has.</summary>
    public abstract int Dimension { get; }

    /// <summary>The direction in which the sensor looks, in the robot's frame.</summary>
    internal virtual Point3 Axis => new(1, 0, 0);

    /// <summary>The reading that a landmark at this position gives.</summary>
    public Point3 Project(Point3 local) => Project(local, out _);

    /// <summary>The position that gives this reading, or null if one reading does not determine it.</summary>
    public abstract Point3? Locate(Point3 reading);

    /// <summary>Also gives the derivative, one row for each number of the reading. Finite everywhere.</summary>
    internal abstract Point3 Project(Point3 local, out Matrix3 jacobian);

    /// <summary>Whether a landmark at this position can give a reading at all.</summary>
    internal virtual bool CanSee(Point3 local) => true;

    internal virtual Point3 Difference(Point3 predicted, Point3 measured) => predicted - measured;
}

/// <summary>One reading of a landmark.</summary>
public readonly record struct Observation(ObservationModel Model, Point3 Reading, Noise Noise);
