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

    /// <summary>In seconds: how late or early the stamps may be, before any sample.</summary>
    public double ClockOffsetSigma { get; init; } = 0.15;

    /// <summary>In seconds for each √s: two clocks that nothing synchronises drift apart.</summary>
    public double ClockWalk { get; init; } = 2e-4;

    /// <summary>In seconds: the sigma that holds the offset at zero, while the stamps are trusted.</summary>
    public double TrustedClockSigma { get; init; } = 0.001;

    /// <summary>In seconds: a real IMU's other errors can pass for a clock offset of this size.</summary>
    public double MinClockOffset { get; init; } = 0.03;

    /// <summary>In seconds: a trial that finds nothing ends once the offset's sigma is below this.</summary>
    public double ClockTrialSigma { get; init; } = 0.02;

    /// <summary>In seconds of motion: the longest trial, and the shortest pause after one.</summary>
    public double MaxClockTrial { get; init; } = 60;

    /// <inheritdoc cref="MaxClockTrial"/>
    public double MinClockPause { get; init; } = 60;

    /// <summary>In 1/s² for each second: what noise alone seems to show of the offset, even with RTK fixes.</summary>
    public double FalseClockInformation { get; init; } = 15;

    /// <summary>In seconds: the time constants of the two trends of the readings.</summary>
    public double QuickTrend { get; init; } = 0.1;

    /// <inheritdoc cref="QuickTrend"/>
    public double SlowTrend { get; init; } = 0.8;

    /// <summary>In m/s: a steady robot that is slower stands.</summary>
    public double MaxStandingSpeed { get; init; } = 0.2;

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

    /// <summary>In rad/s: beyond the range of any gyro on a robot.</summary>
    public double MaxRate { get; init; } = 40;

    /// <summary>In seconds: the gyro's turn is compared over so long, which hides an offset of its clock.</summary>
    public double TurnSpan { get; init; } = 0.5;

    /// <summary>In seconds: the time constant with which those comparisons are forgotten.</summary>
    public double TurnMemory { get; init; } = 30;

    /// <summary>In s²: the weight of the prior that the gyro has no bias, in those comparisons.</summary>
    public double NoBiasWeight { get; init; } = 0.2;

    /// <summary>In radians: a span that turns so much is a turn.</summary>
    public double MinTurn { get; init; } = 0.03;

    /// <summary>In rad²: so much turning shows the gyro's sign and unit.</summary>
    public double MinTurning { get; init; } = 0.03;

    /// <summary>In rad²: so much turning of the robot's course shows the gyro's sign.</summary>
    public double MinCourseTurning { get; init; } = 0.2;

    /// <summary>In radians: a disagreement that is smaller in all casts no doubt on a gyro.</summary>
    public double MinDisagreement { get; init; } = 0.05;

    /// <summary>In radians: a turn with a wider sigma is nothing to test a gyro by.</summary>
    public double MaxReferenceSigma { get; init; } = 0.5;

    /// <summary>In radians: the sigma of a match's rotation, for that test.</summary>
    public double RegisteredTurnSigma { get; init; } = 0.005;

    /// <summary>In rad/s: an untested gyro that would change the matcher's guess by more is not asked.</summary>
    public double MaxUntestedRate { get; init; } = 8;

    /// <summary>In seconds: over so long, a robot's specific force adds up to about gravity's.</summary>
    public double GravitySpan { get; init; } = 2;

    /// <summary>In m/s: a slower robot has no course to test its gyro by.</summary>
    public double MinCourseSpeed { get; init; } = 0.7;
}
