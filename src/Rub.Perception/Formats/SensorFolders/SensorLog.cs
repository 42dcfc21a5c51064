using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>Makes the steps of a sensor folder's measurements.</summary>
/// <param name="isPlaced">Fixes or surveyed beacons give the map its frame. Otherwise that is the odometry's.</param>
internal sealed class SensorLog(string name, Space space, SensorStream[] streams, SensorSuite sensors, bool isPlaced)
{
    // In seconds: of the IMU's start, more than this is not left out without a word.
    private const double MaxUnused = 5;

    // For each √s that nothing measures the motion, in metres: between fixes, and between ranges,
    // of which one alone fixes nothing.
    private const double AmongFixes = 100, AmongRanges = 3;

    private ILookup<double, Measurement> ByValue => field ??= streams.Where(stream => stream.IsHeld)
        .SelectMany(stream => stream.Readings)
        .Where(reading => reading is FixReading or RangeReading or TimedReading)
        .ToLookup(FirstNumberOf);

    /// <exception cref="InputException">There is no step, or there are too many.</exception>
    public SlamLog Read(LogProblems problems)
    {
        var isHeld = streams.All(stream => stream.IsHeld);
        var synchronizer = Synchronizer.ForLog(sensors);
        List<LogStep> steps = [];
        foreach (var step in Steps(synchronizer))
        {
            if (steps.Count == Limits.Variables)
                throw new InputException(
                    $"{name}: more than the limit of {Limits.Variables:N0} steps; shorten the log");
            steps.Add(isHeld ? step : step with { Frame = LogStep.Unread });
        }
        if (steps.Count == 0)
            throw new InputException($"{name}: no fix or range lies within the times of the IMU, so there is no path");
        if (synchronizer.TooLate > 0)
            problems.WarnOfFile(
                name,
                $"{LogProblems.Counted(synchronizer.TooLate, "fix or range", "fixes or ranges")} from before the "
                + "odometry or the IMU began left out");
        var unused = steps[0].Time!.Value - streams[0].First;
        if (!sensors.Wheels && unused > MaxUnused)
            problems.WarnOfFile(
                streams[0].Path,
                $"its first {unused:N0} s are left out, since the path starts with the first fix or range");
        return new(name, space, steps)
        {
            Format = LogFormat.Sensors,
            Source = isHeld ? null : Again(),
            FindLine = factor => LineOf(factor, steps[factor.NewestStep].Time!.Value),
        };
    }

    private static double FirstNumberOf(Measurement reading) => reading switch
    {
        FixReading { Fix: PositionFix fix } => fix.Position.X,
        TimedReading timed => timed.Reading.Numbers[0],
        _ => ((RangeReading)reading).Range.Observation.Reading.X,
    };

    private int? LineOf(Factor factor, double time)
    {
        var value = InterpolatedFactor.Unwrapped(factor) switch
        {
            PositionFactor fix => fix.Measured.Position.X,
            LandmarkFactor range => range.Observation.Reading.X,
            IValueMeasurement other => other.Measured.ToArray()[0],
            _ => double.NaN,
        };
        return ByValue[value].MinBy(reading => double.Abs(reading.Time - time))?.Line;
    }

    private IEnumerable<LogStep> Again()
    {
        foreach (var step in Steps(Synchronizer.ForLog(sensors)))
            yield return step;
    }

    private IEnumerable<LogStep> Steps(Synchronizer synchronizer)
    {
        var isInertial = sensors.Imu && space == Space.Spatial;
        var before = 0.0;
        foreach (var (number, (time, frame, _)) in synchronizer.Play(SensorStream.Merged(streams)).Index())
        {
            var step = new LogStep(number, frame) { Time = time };
            if (number == 0)
                step = First(step);
            else if (frame.Odometry is null && !isInertial)
                step = step with { Frame = frame with { Odometry = Unmeasured(time - before, frame) } };
            yield return step;
            before = time;
        }
    }

    private LogStep First(LogStep step)
    {
        var start = space == Space.Planar ? step.Frame.Start!.Value : step.Frame.Start!.Value.ToPose3();
        if (isPlaced)
            return step with { Frame = step.Frame with { Start = start } };
        return step with
        {
            Frame = step.Frame with { Start = start, Factors = [ArtificialFactors.AnchorOnGround(start)] },
            AddedFactors = 1,
        };
    }

    private Motion Unmeasured(double seconds, Frame frame)
    {
        const double AnyRotation = FirstPrior.AnyAngle;
        var translation = double.Sqrt(seconds) * (frame.Fixes.IsEmpty ? AmongRanges : AmongFixes);
        var noise = space == Space.Planar
            ? Noise.FromSigmas(translation, translation, AnyRotation)
            : Noise.FromSigmas(translation, translation, translation, AnyRotation, AnyRotation, AnyRotation);
        return new(Value.IdentityPose(space), noise);
    }
}
