namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>The numbers with which scans and wheels check each other.</summary>
internal sealed record CalibrationParameters
{
    public static CalibrationParameters Default { get; } = new();

    /// <summary>In seconds: the largest offset between the laser's clock and the wheels' that is allowed for.</summary>
    public double MaxClockOffset { get; init; } = 1;

    /// <summary>In seconds: a smaller offset is allowed for, but not named.</summary>
    public double NamedClockOffset { get; init; } = 0.05;

    /// <summary>In seconds: a velocity is the mean over so long before and after.</summary>
    public double VelocitySpan { get; init; } = 0.1;

    /// <summary>In metres and radians a second: a smaller change of velocity may be the noise of matching.</summary>
    public double VelocityNoise { get; init; } = 0.05;

    /// <summary>In metres and radians: how far off the wheels may be read between steps, at a leg's end.</summary>
    public double MaxBlur { get; init; } = 0.03;

    /// <summary>In radians: a leg that has turned so far ends at its next keyframe.</summary>
    public double MaxLegRotation { get; init; } = 1.5;

    /// <summary>
    /// In radians: a laser that is surely further from its mount is turned, and named. A carpet's pile can push a robot
    /// sideways by nearly as much, and turning the laser puts a step of that size into the trajectory's headings.
    /// </summary>
    public double NamedYaw { get; init; } = double.DegreesToRadians(1.5);

    /// <summary>In metres and radians: two scans whose mounts are this near are of one laser.</summary>
    public double SameMount { get; init; } = 0.01;

    /// <summary>In metres and radians: the length of a leg over which a mount is tested.</summary>
    public double MountLeg { get; init; } = 0.3;

    /// <summary>In metres and radians: a shorter motion says nothing of a mount.</summary>
    public double MinMountMotion { get; init; } = 0.02;

    /// <summary>In metres: how far from the start of such a leg its end is looked for.</summary>
    public double MountWindow { get; init; } = 0.75;

    /// <summary>In radians: a leg that turns further is not tested.</summary>
    public double MaxMountRotation { get; init; } = 1;

    /// <summary>In metres: a keyframe that a wrong mount has put further from the wheels' pose is dropped.</summary>
    public double MaxMountOffset { get; init; } = 0.15;

    /// <summary>In metres: ranges that differ by more have met different things.</summary>
    public double SameRange { get; init; } = 0.1;

    /// <summary>In metres: the end of a wall that is further off does not show whether the robot stands.</summary>
    public double MaxWallEndRange { get; init; } = 4;

    /// <summary>In metres: so far beyond the end of a wall, the floor must be seen to be open.</summary>
    public double BeyondWallEnd { get; init; } = 0.4;

    /// <summary>In metres and radians: wheels have spun once they have counted this much that scans deny.</summary>
    public double MinSpin { get; init; } = 0.5;

    /// <summary>In metres: points this near to a line are of one surface, or of one person.</summary>
    public float SurfaceDepth { get; init; } = 0.3f;
}
