namespace Rub.Perception.FrontEnds.Ranges;

/// <summary>The numbers of ranging that depend on the site or on how fast the robot moves.</summary>
internal sealed record RangeParameters
{
    public static RangeParameters Default { get; } = new();

    /// <summary>In metres: the sigma of a surveyed beacon's position.</summary>
    public double SurveySigma { get; init; } = 0.01;

    /// <summary>In seconds: an IMU alone cannot say how the robot has moved since an older range.</summary>
    public double MaxAgeWithoutOdometry { get; init; } = 0.5;
}
