namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>The numbers of inertial navigation that depend on the IMU or on how the robot moves.</summary>
internal sealed record InertialParameters
{
    public static InertialParameters Default { get; } = new();

    /// <summary>
    /// In rad/s, before any sample. With a wider one, a robot that tumbles may fit coarse fixes best.
    /// </summary>
    public double GyroBiasSigma { get; init; } = 0.05;

    /// <summary>In m/s², before any sample.</summary>
    public double AccelBiasSigma { get; init; } = 0.2;

    /// <summary>In m/s, before any sample.</summary>
    public double VelocitySigma { get; init; } = 50;

    /// <summary>In metres: how far data association takes a pose to be from where the IMU predicts it.</summary>
    public double PredictedTranslationSigma { get; init; } = 0.3;

    /// <summary>In radians: the same for its rotation.</summary>
    public double PredictedRotationSigma { get; init; } = 0.02;

    /// <summary>In seconds: twice as long as an acceleration may keep its direction.</summary>
    public double AccelerationPersistence { get; init; } = 8;

    /// <summary>In m/s²: a steady robot that seems to accelerate by less has only a wrong tilt.</summary>
    public double MinSteadyAcceleration { get; init; } = 0.3;

    /// <summary>In seconds: through a longer gap between samples, the robot is taken to coast.</summary>
    public double LongGap { get; init; } = 2;

    /// <summary>In seconds: how far inside such a gap the coasting begins and ends.</summary>
    public double GapEdge { get; init; } = 0.01;

    /// <summary>In seconds: the shorter of the two windows in which the heading is looked for.</summary>
    public double ShortYawWindow { get; init; } = 8;

    /// <summary>In seconds: yaw-invariant factors are replaced from this long before the robot set off.</summary>
    public double ReplacedBeforeMoving { get; init; } = 3;

    /// <summary>In seconds: no older ones are replaced.</summary>
    public double MaxReplaced { get; init; } = 120;

    /// <summary>In seconds: the time constant of the recent mean of the readings.</summary>
    public double RecentMemory { get; init; } = 1;

    /// <summary>In seconds: the time constant of their usual mean.</summary>
    public double UsualMemory { get; init; } = 4;

    /// <summary>In seconds: a robot is steady once the two means have agreed for so long.</summary>
    public double MinQuiet { get; init; } = 3;

    /// <summary>In rad/s: how well a steady gyro shows its bias.</summary>
    public double ZeroRateSigma { get; init; } = 0.003;

    /// <summary>In rad/s: a bias with a smaller sigma needs no zero-rate update.</summary>
    public double KnownBiasSigma { get; init; } = 0.01;

    /// <summary>In rad/s: a steady gyro that reads more is rotating.</summary>
    public double MaxGyroBias { get; init; } = 0.25;

    /// <summary>In m/s²: a rotation that takes less to keep the robot on its circle cannot be told from none.</summary>
    public double MinCentripetal { get; init; } = 0.1;

    /// <summary>In seconds: over how long a robot in the plane averages the vertical.</summary>
    public double UpMemory { get; init; } = 30;

    /// <summary>In seconds: over how long it averages the gyro's bias that its scans show.</summary>
    public double BiasMemory { get; init; } = 20;

    /// <summary>In rad/s: a match that is further from the gyro changes that bias no more than one this far.</summary>
    public double MaxRateDisagreement { get; init; } = 0.1;
}
