using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Laser;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>
/// One frame's time, IMU samples and fixes. It comes before the other front ends, and hands them a frame in which those
/// have become a motion and factors. After them it moves the whole map, if the robot has just found where it is.
/// </summary>
internal sealed class NavigationStep
{
    // In radians: a belief that is this sure of its heading has not merely fitted noise,
    // and one that is this far off needs help.
    private const double SureHeading = 0.05, WrongHeading = 0.5;

    private readonly SlamState prepared;
    private InertialStep? inertial;
    private GyroStep? guessing;
    private FrameAlignment reseeding = FrameAlignment.None;

    /// <param name="planned">The action of the prediction that will be repaired, if there is one.</param>
    /// <exception cref="InputException">A time, a sample or a fix cannot be used.</exception>
    public NavigationStep(
        NavigationFrontEnd before, LaserFrontEnd laser, Frame frame, SlamState prepared, Motion? planned)
    {
        Next = before;
        Frame = frame;
        this.prepared = prepared;
        if (before.Imu is null && !frame.Imu.IsEmpty)
            throw new InputException("imu samples are for a robot that was created with an IMU");
        var hasScans = laser.Tracking is not null || frame.Scan is not null;
        var newest = frame.AddsNoPose ? prepared.Step : prepared.Step + 1;
        if (before.IsInUse && !hasScans && frame.Odometry is { } wheels && wheels.Delta.Position == default)
            Frame = frame with { Odometry = wheels with { IsStationary = true } };
        if (!frame.AddsNoPose)
        {
            if (prepared.Step < 0)
                Begin();
            // The clock may have been set back.
            else if (frame.Resumption is not null)
                Next = Next with { Memory = Next.Memory with { Pending = frame.Imu } };
            else if (before.Imu is not null)
                Move(laser, hasScans, planned);
            if ((frame.Time ?? (frame.Imu is [.., var last] ? last.Time : null)) is { } time)
                Next = Next with { Times = Next.Times.With(newest, time) };
        }
        var motion = Frame.Odometry
            ?? (laser.Tracking is { } tracking && !frame.AddsNoPose ? Tracking.Coasted(tracking.LastMotion) : null);
        var timeline = new Timeline(prepared, Next.Times, newest, motion, reseeding, hasScans);
        TakeFixes(timeline);
        if (Frame.Sightings.Any(seen => seen.Time is not null))
            Frame = Frame with
            {
                Sightings = [.. Frame.Sightings.Select(seen => seen.Time is null ? seen : Timed(seen, timeline))],
            };
        if (!before.IsAdrift && Next is { LacksHeading: true, IsInUse: true } && prepared.Step >= 0)
            SeekHeading();
    }

    public NavigationFrontEnd Next { get; private set; }

    /// <summary>For the other front ends.</summary>
    public Frame Frame { get; private set; }

    /// <summary>Most frames of most robots have nothing for it.</summary>
    public static bool IsNeeded(NavigationFrontEnd memory, Frame frame, SlamState prepared) =>
        prepared.Step < 0 || memory.IsInUse || memory.IsAdrift || frame.Time is not null || !frame.Imu.IsEmpty
        || !frame.Fixes.IsEmpty
        || (!frame.Sightings.IsEmpty
            && frame.Sightings.Any(seen => seen.Time is not null || seen.Observation.Model is RangeModel));

    /// <summary>Ranges to surveyed beacons have shown how the map must move.</summary>
    public void PlaceBy(Value shift)
    {
        reseeding = reseeding with { Shift = shift };
        Next = Next with { IsAdrift = false };
    }

    /// <param name="matched">The turn that the step's scan has shown.</param>
    public void Learn(double matched) =>
        Next = guessing is null ? Next : Next with { Memory = guessing.Learn(matched) };

    /// <param name="isSurveyed">Whether a variable was given in the map's true frame.</param>
    public Amendment Finish(Amendment amendment, Func<Key, bool> isSurveyed)
    {
        if (inertial?.Stillness is { } still)
            amendment = amendment with { Added = amendment.Added.Add(still) };
        if (inertial is { Blind.IsEmpty: false })
            amendment = amendment with
            {
                Added = amendment.Added.AddRange(inertial.Sighted),
                Removed = amendment.Removed.AddRange(inertial.Blind.Select(held => held.Id)),
            };
        if (reseeding.IsNone)
            return amendment;
        if (FrameAlignment.FirstPriorOf(prepared) is { } first
            && reseeding.Follow(first.Source) is var moved
            && moved != first.Source)
            amendment =
                amendment with { Added = amendment.Added.Add(moved), Removed = amendment.Removed.Add(first.Id) };
        return amendment with
        {
            Reinitialized = [.. prepared.Belief.Solve().Where(known => !isSurveyed(known.Key))
                .Select(known => reseeding.Of(new(known.Key, known.Value)))],
            Pose = amendment.Pose is { } pose ? NewPose(pose) : null,
            Added = prepared.Step >= 0 ? amendment.Added : [.. amendment.Added.Select(FollowIfFirst)],
            Variables = [.. amendment.Variables.Select(one =>
                isSurveyed(one.Key) ? one : one.Key.IsInertial ? reseeding.Shifted(one) : reseeding.Of(one))],
        };

        Factor FollowIfFirst(Factor factor) =>
            FrameAlignment.IsFirstPrior(factor) && FrameAlignment.HasNoPosition(factor)
                ? reseeding.Follow(factor)
                : factor;
    }

    private static Sighting Timed(Sighting seen, Timeline timeline)
    {
        if (seen.Observation.Model is not RangeModel)
            throw new InputException("of all sightings, only a range can have a time of its own");
        var moment = timeline.MomentOf(seen.Time, null);
        InterpolatedPose nearest = timeline.FromNearest(moment), exact = timeline.Exactly(moment);
        return seen with
        {
            At = nearest.Step,
            Observation = From(nearest),
            Between = exact.Share > 0 ? (exact, From(exact)) : null,
        };

        Observation From(InterpolatedPose whence) =>
            moment.Share == 0 ? seen.Observation : seen.Observation.MovedBy(whence.Offset);
    }

    private Variable NewPose(Variable guess) => prepared.Step < 0
        ? reseeding.Of(guess)
        : guess with
        {
            Value = reseeding.Of(new(prepared.PoseKey, prepared.Pose)).Value.Compose(prepared.Pose.Between(guess.Value))
        };

    private void Begin()
    {
        if (Next.Rig is not null && !Frame.Factors.Any(factor => factor is PriorFactor { Keys: [{ IsPose: true }] }))
        {
            var start = Frame.Start ?? Value.IdentityPose(prepared.Space);
            Frame = Frame with { Start = start, Factors = Frame.Factors.Insert(0, FrameAlignment.Unknown(start)) };
        }
        Factor[] priors = [.. Frame.Factors.Where(FrameAlignment.IsFirstPrior)];
        ImuFaults.RequireOrder(Frame.Imu.AsSpan(), 0);
        Next = Next with
        {
            IsAdrift = priors.Length == 1 && FrameAlignment.HasNoPosition(priors[0]),
            LacksHeading = priors.Length == 1 && FrameAlignment.HasNoHeading(priors[0]),
            Memory = Next.Memory with { Pending = Frame.Imu },
        };
        Frame = Next.IsInertial(prepared.Space) ? InertialStep.First(Frame) : Frame;
    }

    private void Move(LaserFrontEnd laser, bool hasScans, Motion? planned)
    {
        var imu = Next.Imu!;
        var isInertial = Next.IsInertial(prepared.Space);
        if (Next.Memory.Take(imu, Frame.Imu, Next.Times[prepared.Step], Frame.Time, out var memory) is not { } interval)
        {
            if (isInertial)
                throw ImuMemory.Missing();
            return;
        }
        if (prepared.Step == 0 || Next.Memory.Pending.IsEmpty)
            ImuFaults.RequireUnits(Next.Memory.Pending.AddRange(Frame.Imu), imu, needsGravity: isInertial);
        if (isInertial)
        {
            inertial = new(imu, memory, interval, Frame, prepared, planned);
            reseeding = inertial.Reseeding;
            Next = Next with { Memory = inertial.Memory, LacksHeading = Next.LacksHeading || !inertial.KnowsHeading };
            Frame = Frame with
            {
                Odometry = inertial.Motion,
                Variables = inertial.Motion.Variables.AddRange(Frame.Variables),
                Factors = Frame.Odometry is { } wheels ? Frame.Factors.Add(Beside(wheels)) : Frame.Factors,
            };
            return;
        }
        var gyro = new GyroStep(imu, memory, interval);
        Next = Next with { Memory = gyro.Memory };
        guessing = hasScans ? gyro : null;
        Frame = hasScans ? gyro.AsGuess(Frame, laser.Tracking) : gyro.AsFactor(Frame, prepared);
    }

    /// <summary>
    /// An IMU has looked for it already. Odometry ties the heading to the path, so the whole map turns.
    /// </summary>
    private void SeekHeading()
    {
        var isFound = reseeding.FoundHeading || YawUncertainty.VarianceOf(prepared) < SureHeading * SureHeading;
        // Only a new fix or range can have changed the answer.
        var hasNews = Frame.Sightings.Length > 0 || Frame.Factors.Any(factor => factor.Category == FactorCategory.Fix);
        var turn = !isFound && hasNews && reseeding.IsNone ? new YawInitializer(prepared).ByOdometry() : null;
        if (turn is { } angle && double.Abs(angle) > WrongHeading)
            reseeding = new() { Shift = FrameAlignment.SwingOf(prepared.Pose, angle, prepared.Pose.Position) };
        Next = Next with { LacksHeading = !isFound && turn is null };
    }

    /// <summary>Odometry, as a factor beside the IMU's.</summary>
    private RelativePoseFactor Beside(Motion odometry)
    {
        var factor = (odometry.Delta.Space == Space.Planar ? WheelNoise.InSpace(odometry) : odometry)
            .ToFactor(prepared.PoseKey, prepared.NextPoseKey);
        factor.MarkAsMotion();
        return factor;
    }

    private void TakeFixes(Timeline timeline)
    {
        foreach (var fix in Frame.Fixes)
        {
            if (fix is GnssFix first && Next.Datum is null)
                Next = Next with { Datum = first.Place };
            var local = fix as PositionFix ?? ((GnssFix)fix).InFrameOf(Next.Datum!.Value);
            Frame = Frame with
            {
                Factors = Frame.Factors.Add(local.ToFactor(timeline.Exactly(timeline.MomentOf(fix.Time, fix.At)))),
            };
        }
        if (!Next.IsAdrift)
            return;
        if (Frame.Factors.Select(InterpolatedFactor.Unwrapped).OfType<PositionFactor>().FirstOrDefault() is { } found)
        {
            var pose = prepared.Step < 0 ? Frame.Start ?? prepared.Pose : timeline.PoseAt(found.Keys[0].Index);
            var shift = found.Measured.Position - pose.ToWorld(found.Mount?.Position ?? default);
            reseeding = reseeding with { Shift = Value.IdentityPose(prepared.Space).WithPosition(shift) };
        }
        var hasPrior = prepared.Step >= 0
            && Frame.Factors.Any(factor => factor is PriorFactor { Keys: [{ IsPose: true }] });
        Next = Next with { IsAdrift = reseeding.Shift is null && !hasPrior };
    }
}
