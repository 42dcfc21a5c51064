using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>
/// One step of a robot in space whose IMU is its motion model. It finds its tilt at once, and its heading when it can.
/// Until then its factors are yaw-invariant: they hold whichever way it faces.
/// </summary>
internal sealed class InertialStep(InertialFrontEnd before, StepContext step) : FrontEndStep
{
    private readonly Imu imu = before.Imu;
    private readonly SlamState prepared = step.Prepared;
    private ImuMemory memory = before.Memory;

    private static InertialParameters Parameters => InertialParameters.Default;

    public override void Propagate()
    {
        if (before.Take(step, needsGravity: true, out memory) is { } interval)
            Move(CheckGyro(interval));
        else if (prepared.Step < 0)
            AddFirstState();
        else if (step.AddsPose)
            throw ImuMemory.Missing();
        memory = memory with { Clock = ImuClock.Update(step, memory.Clock) };
        step.Motion.Path = new ImuPath(prepared, step.Motion.Estimate?.ModelFactor as ImuFactor);
        step.Motion.HasOdometry = memory.IsAided;
        step.KnowsTilt = prepared.Step >= 1;
    }

    public override IFrontEnd Finish() => before with { Memory = memory };

    /// <summary>The first velocity and bias, with their priors.</summary>
    private void AddFirstState()
    {
        var velocity = new Variable(KeyFamily.Velocities[0], Value.Vector(default(Point3)));
        var bias = new Variable(KeyFamily.Biases[0], default(ImuBias).ToValue());
        var gyro = Parameters.GyroBiasSigma;
        var accel = Parameters.AccelBiasSigma;
        var biasNoise = Noise.FromSigmas(gyro, gyro, gyro, accel, accel, accel);
        step.Variables = [velocity, bias, .. step.Variables];
        step.Factors = step.Factors.AddRange(
            new PriorFactor(velocity.Key, velocity.Value, Noise.Isotropic(3, Parameters.VelocitySigma)),
            new PriorFactor(bias.Key, bias.Value, biasNoise));
    }

    private void Move(ImuInterval interval)
    {
        var odometry = step.Motion.Estimate;
        var becomesAided = !memory.IsAided && (odometry is not null || HasOtherAid());
        var isParked = odometry is { IsStationary: true };
        var isAsPlanned = !becomesAided && isParked == memory.IsParked && WasPlanned(interval);
        memory = memory with { IsAided = memory.IsAided || becomesAided, IsParked = isParked };

        var model = Align(interval);
        var motion = isAsPlanned && step.Alignment.IsNone ? step.Planned!.Action : model.Over(interval);
        step.Motion.Estimate = motion;
        var clock = ImuClock.After(memory.Clock, (ImuFactor)motion.ModelFactor!, model.ShowsClock);
        memory = memory with { Clock = clock };
        step.Variables = motion.Variables.AddRange(step.Variables);
        if (odometry is not null)
            AddOdometry(odometry, motion);
        if (!model.KnowsHeading)
            step.Localization = step.Localization with { KnowsHeading = false };

        var isSteadyAndUnaided = memory.Stationary.IsSteady && !memory.IsAided;
        if (isSteadyAndUnaided
            && ZeroRateUpdate.Of(imu, prepared, motion, memory.Stationary, interval.Seconds) is { } update)
            step.Revise(update);
        if (memory.Gyro.Factor != before.Memory.Gyro.Factor)
            ReplaceMisreadFactors(before.Memory.Gyro.Factor / memory.Gyro.Factor);
        else if (becomesAided || step.Alignment.FoundHeading)
            ReplaceYawInvariantFactors();
    }

    /// <summary>Levels the robot on its first interval, and looks for its heading while that is unknown.</summary>
    private InertialMotion Align(ImuInterval interval)
    {
        if (prepared.Step == 0)
            step.Alignment = Levelling(interval);
        var model = new InertialMotion(imu, memory, prepared, step.Alignment);
        // A search costs several steps, so there is one a second.
        var isSearchDue = !memory.Stationary.IsSteady && double.Floor(interval.End) > double.Floor(interval.Start);
        if (model.KnowsHeading || !isSearchDue || InertialYaw.ErrorOf(prepared) is not { } error)
            return model;
        step.Alignment = new() { Yaw = error };
        return new(imu, memory, prepared, step.Alignment);
    }

    private FrameAlignment Levelling(ImuInterval interval)
    {
        if (FirstPrior.In(prepared) is not { } first || !FirstPrior.HasNoTilt(first.Source))
            return FrameAlignment.None;
        var (position, attitude) = imu.PoseOn(prepared.Pose.AsPose3());
        var tilt = Rotation3.Levelling(attitude * MeanReadings.Of(interval.Samples).Accel);
        return new() { Levelling = new(position - tilt * position, tilt) };
    }

    /// <summary>Whether anything else in the frame ties the heading to the way that the robot moves.</summary>
    private bool HasOtherAid() =>
        step.Frame.Image is not null
        || step.Sightings.Any(sighting => !sighting.IsRange)
        || step.Factors.Any(factor => factor is RelativePoseFactor);

    private bool WasPlanned(ImuInterval interval) =>
        step.Planned?.Action.ModelFactor is ImuFactor planned && planned.Interval.IsSameAs(interval);

    private void AddOdometry(Motion odometry, Motion byImu)
    {
        var inSpace = odometry.Delta.Space == Space.Planar ? WheelNoise.InSpace(odometry) : odometry;
        var factor = inSpace.ToFactor(prepared.PoseKey, prepared.NextPoseKey);
        factor.MarkAsMotion();
        step.Factors = step.Factors.Add(factor);
        step.Motion.FurtherOdometry = factor;
        if (memory.Gap > 0 || !memory.Gyro.IsBelieved || memory.Gyro.Factor != before.Memory.Gyro.Factor)
            return;
        step.Motion.GyroTurn = byImu.Delta.AsPose3().Rotation.Log().Z;
        step.Motion.InertialTranslation = byImu.Delta.Position;
    }

    /// <returns>The interval with the sign and the unit that are known after it.</returns>
    private ImuInterval CheckGyro(ImuInterval interval)
    {
        if (memory.Gap > 0 || !step.Calibrates)
            return interval;
        var mean = MeanReadings.Of(interval.Samples);
        var seconds = interval.Seconds;
        var factor = memory.Gyro.Factor;
        var gyro = memory.Gyro;
        if (step.Frame.Odometry is { } wheels)
        {
            var turn = seconds * mean.Gyro.Dot(imu.Mount?.Rotation.Up ?? new(0, 0, 1));
            gyro = gyro.After(turn, GyroCheck.TurnOf(wheels), seconds, seconds * imu.GyroNoise * imu.GyroNoise);
        }
        gyro = gyro.After(mean, LastFix(), seconds, imu);
        memory = memory with { Gyro = gyro };
        if (gyro.Factor == factor)
            return interval;
        memory = memory with { Clock = memory.Clock with { Trend = null, Evidence = default } };
        return GyroCheck.Scaled(interval, factor / gyro.Factor);
    }

    private Point3? LastFix() => step.Frame.Fixes.LastOrDefault() switch
    {
        PositionFix fix => fix.Position,
        GnssFix fix when step.Localization.Datum is { } datum => fix.InFrameOf(datum).Position,
        _ => null,
    };

    /// <param name="correction">What their rates are multiplied by.</param>
    private void ReplaceMisreadFactors(double correction)
    {
        foreach (var held in ImuFactors.Latest(prepared, Parameters.MaxReplaced))
        {
            var misread = (ImuFactor)held.Source;
            step.Revise(InertialMotion.WithRates(misread, correction), replacing: held.Id);
        }
    }

    private void ReplaceYawInvariantFactors()
    {
        var bias = ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[prepared.Step]));
        var seconds = double.Min(Parameters.MaxReplaced, memory.Stationary.Moving + Parameters.ReplacedBeforeMoving);
        foreach (var held in ImuFactors.Latest(prepared, seconds))
            if (held.Source is ImuFactor { AssumedAttitude: not null } invariant)
                step.Revise(InertialMotion.WithYaw(invariant, bias), replacing: held.Id);
    }
}
