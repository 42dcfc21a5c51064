using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>What the two uses of an IMU share: its samples from one step to the next.</summary>
internal abstract record ImuFrontEnd(Imu Imu) : IFrontEnd
{
    public ImuMemory Memory { get; init; } = ImuMemory.None;

    /// <returns>Null for a robot without an IMU.</returns>
    public static ImuFrontEnd? For(Imu? imu, Space space)
    {
        if (imu is null)
            return null;
        return space == Space.Spatial ? new InertialFrontEnd(imu) : new GyroFrontEnd(imu);
    }

    public abstract FrontEndStep? Begin(StepContext step);

    public IEnumerable<CalibrationEstimate> Calibration(SlamState slam) => ImuClock.Calibration(slam, Memory.Clock);

    public SensorStatus Describe(SensorStatus status, Localization localization) =>
        status with { Imu = new(Memory.Gap, Memory.StepsWithGaps) };

    public IEnumerable<HealthEntry> Health(SlamState slam) =>
        [.. Memory.Gyro.Health(), .. Memory.Gyro.IsSound ? ImuClock.Health(slam, Memory.Clock) : []];

    /// <summary>Takes a step's samples.</summary>
    /// <returns>The interval since the last step; null if nothing links the two, or no sample has ever come.</returns>
    /// <exception cref="InputException">The samples are out of order, or cannot be in the right units.</exception>
    public ImuInterval? Take(StepContext step, bool needsGravity, out ImuMemory memory)
    {
        var frame = step.Frame;
        var last = step.Prepared.Step;
        memory = Memory;
        if (!step.AddsPose)
            return null;
        // After a break the clock may have been set back.
        if (last < 0 || frame.Resume is not null)
        {
            ImuFaults.RequireOrder(frame.Imu.AsSpan(), 0);
            memory = Memory with { Pending = frame.Imu };
            return null;
        }
        var interval = Memory.Take(Imu, frame.Imu, step.Before.Times[last], frame.Time, out memory);
        if (!step.Calibrates && memory.Gyro.Factor != 1)
            throw new InputException("imu cannot be used: no gyro reads such rates; is it in degrees? Give rad/s");
        var isFirstInterval = last == 0 || Memory.Pending.IsEmpty;
        if (interval is not null && isFirstInterval)
            ImuFaults.RequireUnits(Memory.Pending.AddRange(frame.Imu), Imu, needsGravity);
        return interval;
    }
}

/// <summary>The IMU of a robot in space, which is its motion model.</summary>
internal sealed record InertialFrontEnd(Imu Imu) : ImuFrontEnd(Imu), IMotionModel
{
    public override FrontEndStep Begin(StepContext step) => new InertialStep(this, step);

    public IPolicy Intend(StepTimes times, ImmutableArray<ImuSample> samples, double? time) =>
        new MotionModelPolicy(prepared =>
        {
            var interval = Memory.Take(Imu, samples, times[prepared.Step], time, out var taken)
                ?? throw ImuMemory.Missing();
            return new InertialMotion(Imu, taken, prepared, FrameAlignment.None).Over(interval);
        });
}

/// <summary>The IMU of a robot in the plane, which gives only the rotation about the vertical.</summary>
internal sealed record GyroFrontEnd(Imu Imu) : ImuFrontEnd(Imu)
{
    public override FrontEndStep? Begin(StepContext step) => step.AddsPose ? new GyroStep(this, step) : null;
}
