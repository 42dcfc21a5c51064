using Google.Protobuf.Collections;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser.Calibration;
using static Rub.Perception.Persistence.FilteredScanCodec;

namespace Rub.Perception.Persistence;

/// <summary>A <see cref="LaserCalibration"/> as a change of the last, or of none.</summary>
internal static class LaserCalibrationCodec
{
    public static StoredLaserCalibration Encode(LaserCalibration before, LaserCalibration after)
    {
        var (old, odometry) = (before.Odometry, after.Odometry);
        var samples = odometry.History.Samples;
        var isNewMark = odometry.Mark is not null && !ReferenceEquals(odometry.Mark, old.Mark);
        var lastOld = old.History.Samples.LastOrDefault();
        var added = samples.Reverse().TakeWhile(sample => !ReferenceEquals(sample, lastOld)).Reverse();
        return new()
        {
            HasWheels = after.HasWheels,
            Mounts = { after.Mounts.Select(Encode).Except(before.Mounts.Select(Encode)) },
            Filter = ReferenceEquals(odometry.Filter, old.Filter) ? null : Encode(odometry.Filter),
            AppliedYaw = odometry.AppliedYaw,
            Samples = { added.Select(Encode) },
            SampleCount = samples.Length,
            Marked = odometry.History.Marked,
            HasMark = odometry.Mark is not null,
            Mark = isNewMark ? Encode(odometry.Mark!) : null,
            Spin = after.Spin == SpinCounter.None ? null : Encode(after.Spin),
        };
    }

    public static LaserCalibration Decode(LaserCalibration before, StoredLaserCalibration? stored)
    {
        if (stored is null)
            return before;
        var old = before.Odometry;
        var samples = old.History.Samples.Concat(stored.Samples.Select(Decode)).TakeLast(stored.SampleCount);
        var mark = stored.Mark is null ? old.Mark : Decode(stored.Mark);
        return new()
        {
            HasWheels = stored.HasWheels,
            Mounts = before.Mounts.SetItems(stored.Mounts.ToDictionary(check => check.Laser, Decode)),
            Odometry = new(stored.Filter is null ? old.Filter : Decode(stored.Filter))
            {
                AppliedYaw = stored.AppliedYaw,
                History = new([.. samples], stored.Marked),
                Mark = stored.HasMark ? mark : null,
            },
            Spin = stored.Spin is null ? SpinCounter.None : Decode(stored.Spin),
        };
    }

    public static StoredRemount Encode(Remount remount)
    {
        var (laser, (yaw, mirrors), dropsFrom) = remount;
        var stored = new StoredRemount { Laser = laser, Yaw = yaw, Mirrors = mirrors };
        if (dropsFrom is { } step)
            stored.DropsFrom = step;
        return stored;
    }

    public static Remount Decode(StoredRemount stored) =>
        new(stored.Laser, new(stored.Yaw, stored.Mirrors), stored.HasDropsFrom ? stored.DropsFrom : null);

    private static StoredMountCheck Encode(KeyValuePair<int, MountCheck> entry)
    {
        var (laser, check) = entry;
        var stored = new StoredMountCheck
        {
            Laser = laser,
            Mount = { Numbers(check.Mount) },
            Clockwise = check.IsClockwise,
            Since = check.Since,
            Hypothesis = check.Hypothesis,
            Confirmed = check.IsConfirmed,
        };
        if (check.SilentSince is { } step)
            stored.SilentSince = step;
        return stored;
    }

    private static MountCheck Decode(StoredMountCheck stored)
    {
        if (stored.Hypothesis < 0 || stored.Hypothesis >= MountEvidence.Hypotheses.Length)
            throw new InvalidDataException("a laser has no known way of being mounted");
        return new(PoseOf(stored.Mount), stored.Clockwise, stored.Since)
        {
            Hypothesis = stored.Hypothesis,
            IsConfirmed = stored.Confirmed,
            SilentSince = stored.HasSilentSince ? stored.SilentSince : null,
        };
    }

    private static StoredOdometryFilter Encode(OdometryFilter filter) => new()
    {
        Mean = { filter.Mean },
        Covariance = { UpperTriangle.Of(OdometryFilter.Terms, filter.Covariance.At) },
        NoiseLevels = { filter.NoiseLevels },
        Scores = { filter.Scores },
        ScoreVariances = { filter.ScoreVariances },
    };

    private static OdometryFilter Decode(StoredOdometryFilter stored)
    {
        const int Terms = OdometryFilter.Terms;
        var triangle = VectorOf(stored.Covariance, Terms * (Terms + 1) / 2).ToArray();
        return new(
            VectorOf(stored.Mean, Terms),
            CreateMatrix.Dense(Terms, Terms, (row, column) => UpperTriangle.Entry(triangle, row, column)),
            VectorOf(stored.NoiseLevels, 3),
            VectorOf(stored.Scores, Terms),
            VectorOf(stored.ScoreVariances, Terms));
    }

    private static Vector<double> VectorOf(RepeatedField<double> numbers, int length) => numbers.Count == length
        ? CreateVector.DenseOfEnumerable(numbers)
        : throw new InvalidDataException("the calibration of the wheels has too few or too many numbers");

    private static StoredOdometrySample Encode(OdometrySample sample) => new()
    {
        Time = sample.Time,
        Wheels = { Numbers(sample.Wheels) },
        Laser = { Numbers(sample.Laser) },
        Information = { sample.Information is { } information ? UpperTriangle.Of(information) : [] },
    };

    private static OdometrySample Decode(StoredOdometrySample stored) => new(
        stored.Time,
        PoseOf(stored.Wheels),
        PoseOf(stored.Laser),
        stored.Information.Count == 0 ? null : UpperTriangle.ToMatrix3(stored.Information));

    private static StoredOdometryMark Encode(OdometryMark mark) => new()
    {
        Wheels = { Numbers(mark.Wheels) },
        Laser = { Numbers(mark.Laser) },
        Velocity = { mark.Velocity.X, mark.Velocity.Y, mark.Velocity.Z },
        Kink = { mark.Kink.X, mark.Kink.Y, mark.Kink.Z },
        ClockOffset = mark.ClockOffset,
    };

    private static OdometryMark Decode(StoredOdometryMark stored) => new(
        PoseOf(stored.Wheels),
        PoseOf(stored.Laser),
        TwistOf(stored.Velocity),
        TwistOf(stored.Kink),
        stored.ClockOffset);

    private static Point3 TwistOf(RepeatedField<double> numbers)
    {
        var twist = VectorOf(numbers, 3);
        return new(twist[0], twist[1], twist[2]);
    }

    private static StoredWheelSpin Encode(SpinCounter spin) => new()
    {
        Times = spin.Times,
        Metres = spin.Metres,
        Counted = spin.Counted,
        Seen = { Numbers(spin.Seen) },
        Steps = spin.Steps,
        Disputed = spin.IsDisputed,
        DisputedMetres = spin.DisputedMetres,
    };

    private static SpinCounter Decode(StoredWheelSpin stored) => new(stored.Times, stored.Metres)
    {
        Counted = stored.Counted,
        Seen = PoseOf(stored.Seen),
        Steps = stored.Steps,
        IsDisputed = stored.Disputed,
        DisputedMetres = stored.DisputedMetres,
    };
}
