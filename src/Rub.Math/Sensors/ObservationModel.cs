using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>
/// How a sensor turns a landmark's position in the robot's frame into a reading of two or three numbers. Positions and
/// readings are both held as <see cref="Point3"/>, with unused components at 0.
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

    /// <summary>The sensor's pose in the robot's frame, if it is not the robot's own.</summary>
    internal Pose3? SensorPose { get; private protected init; }

    /// <summary>The same sensor at the robot's origin.</summary>
    internal ObservationModel Unmounted => SensorPose is null ? this : this with { SensorPose = null };

    /// <summary>The reading that a landmark at this position gives.</summary>
    public Point3 Project(Point3 local) => Project(local, out _);

    /// <summary>The position that gives this reading, or null if one reading does not determine it.</summary>
    public abstract Point3? Locate(Point3 reading);

    /// <summary>The same sensor at a pose on the robot.</summary>
    /// <exception cref="ArgumentException">That is no pose in the sensor's space.</exception>
    public ObservationModel MountedAt(Value pose) => pose.Kind == Space.PoseKind
        ? MountedAt(pose.ToPose3())
        : throw new ArgumentException($"this sensor's mount is a {Space.PoseKind}, not a {pose.KindName}");

    /// <summary>A planar sensor's pose must be in the plane.</summary>
    internal ObservationModel MountedAt(Pose3 pose) => this with { SensorPose = pose };

    /// <summary>Also gives the derivative, one row for each number of the reading. Finite everywhere.</summary>
    internal Point3 Project(Point3 local, out Matrix3 jacobian)
    {
        if (SensorPose is not { } mount)
            return Read(local, out jacobian);
        var reading = Read(mount.ToLocal(local), out jacobian);
        jacobian *= mount.Rotation.Inverse.Matrix;
        return reading;
    }

    /// <summary>Whether a landmark at this position can give a reading at all.</summary>
    internal virtual bool CanSee(Point3 local) => true;

    internal virtual Point3 Difference(Point3 predicted, Point3 measured) => predicted - measured;

    /// <summary>From the sensor to a position in the robot's frame.</summary>
    internal double RangeTo(Point3 local) => (local - (SensorPose?.Position ?? default)).Length;

    /// <summary>Null if one reading does not tell it.</summary>
    internal virtual double? RangeOf(Point3 reading) => Locate(reading) is { } local ? RangeTo(local) : null;

    /// <summary>A position in the sensor's frame as one in the robot's.</summary>
    internal Point3 ToRobot(Point3 inSensor) => SensorPose?.ToWorld(inSensor) ?? inSensor;

    /// <summary>The reading of a position in the sensor's own frame, and its derivative.</summary>
    private protected abstract Point3 Read(Point3 inSensor, out Matrix3 jacobian);
}

/// <summary>One reading of a landmark.</summary>
public readonly record struct Observation(ObservationModel Model, Point3 Reading, Noise Noise)
{
    /// <inheritdoc cref="Factor.Label"/>
    internal string? Label { get; init; }

    /// <summary>If its noise grows with range, with that of the range which was read.</summary>
    internal Observation Weighed() =>
        Noise.SigmasPerMetre.IsEmpty ? this : this with { Noise = Noise.AtRange(Model.RangeOf(Reading) ?? 0) };

    /// <summary>What its sensor would most likely give of a landmark at this position in the robot's frame.</summary>
    internal Observation Expecting(Point3 local) => new(Model, Model.Project(local), NoiseAt(local));

    internal Noise NoiseAt(Point3 local)
    {
        var growing = Noise.Stated;
        return growing.SigmasPerMetre.IsEmpty ? Noise : growing.AtRange(Model.RangeTo(local)).WithLoss(Noise.Loss);
    }
}
