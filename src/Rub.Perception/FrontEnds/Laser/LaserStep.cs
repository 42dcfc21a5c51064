using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser.Matching;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>One step of a robot that has scans: it tracks the pose, keeps the scan if it adds enough, and takes in a search.</summary>
internal sealed class LaserStep
{
    // In metres and radians since the last keyframe.
    private static readonly double KeyShift = Knob.Of("KS", 0.5), KeyTurn = Knob.Of("KT", 0.4);

    // A scan that fits below this share of the usual shows something new, but a robot at rest keeps one only every so many steps.
    private static readonly double Novel = Knob.Of("NOVEL", 0.75);
    private const double AtRest = 0.05;
    private const int StepsAtRest = 50;

    // Below this share of the usual fit, the robot may have been carried off.
    private const double Shaken = 0.5;

    // In metres of travel: for each radian, and between keyframes whose poses are not known against each other.
    private const double TravelOfTurn = 0.5, TravelOfBreak = 1000;

    private readonly SlamState prepared;
    private readonly int step;
    private readonly List<Factor> found = [];

    public LaserStep(LaserFrontEnd before, Frame frame, SlamState prepared)
    {
        if (prepared.Space != Space.Planar)
            throw new InputException("a scan is for a robot with a 2D pose");
        frame.Scan?.Validate();
        (this.prepared, step, Next) = (prepared, prepared.Step + 1, before);
        if (frame.Findings is { } findings)
            Take(findings);
        var scan = frame.Scan is null ? null : Outline.Of(frame.Scan);
        if (before.Tracking is { } tracking && (scan is not null || frame.Odometry is not null))
            Follow(tracking, frame, scan);
        else
            Begin(scan);
        Next = Next with { Tally = Next.Tally with { Scans = Next.Tally.Scans + (scan is null ? 0 : 1) } };
    }

    public LaserFrontEnd Next { get; private set; }

    /// <summary>From the pose before; null if scans say nothing of it.</summary>
    public Motion? Motion { get; private set; }

    /// <summary>What stands for the odometry: it may pass over poses that were only tracked.</summary>
    public RelativePoseFactor? Factor { get; private set; }

    /// <summary>Closures, and fixes in a saved map.</summary>
    public IReadOnlyList<Factor> Found => found;

    private static Key KeyOf(int step) => Key.Pose(Space.Planar, step);

    private static bool CanBeMatched(Outline? scan) => scan?.Points.Length >= ScanMatcher.LeastPoints;

    /// <summary>Nothing links this pose to earlier scans, so tracking starts afresh.</summary>
    private void Begin(Outline? scan)
    {
        if (scan is null && Next.Tracking is null)
            return;
        Next = Next with { Tracking = new(Pose2.Identity, step, Pose2.Identity, default), Local = LocalMap.Empty };
        if (CanBeMatched(scan))
            Keep(scan!, startsAnew: true);
    }

    private void Follow(Tracking before, Frame frame, Outline? scan)
    {
        var mustCut = Next.Whereabouts.MustCut;
        before = mustCut || !MayPassOver(before.Base) ? before.Rebased(prepared.Step) : before;
        var after = before.Follow(frame.Odometry, scan, Next.Local, out var fit);
        if (Knob.Trace && frame.Odometry is { } od)
            Console.Error.WriteLine($"T {step} fit {fit:F2} usual {before.UsualFit:F2} n {scan?.Points.Length} odo {od.Delta[0]:F3} {od.Delta[1]:F3} {od.Delta[2]:F3} got {after.LastMotion.X:F3} {after.LastMotion.Y:F3} {after.LastMotion.Heading:F3} sig {after.Covariance.ShiftSigma:F3} {after.Covariance.TurnSigma:F4}");
        var fromBase = mustCut ? new(after.FromBase.Delta, LaserFrontEnd.Anywhere) : after.FromBase;
        (Motion, Factor) = (new(before.Pose.Between(after.Pose), fromBase.Noise), fromBase.ToFactor(KeyOf(before.Base), KeyOf(step)));
        Next = (mustCut ? Next.With(Whereabouts.CutOff(step)) : Next) with { Tracking = after };

        var isUnmatched = scan is not null && fit is null && !Next.Local.IsEmpty;
        if (isUnmatched)
            Next = Next with { Tally = Next.Tally with { Unmatched = Next.Tally.Unmatched + 1 } };
        var isShaken = CanBeMatched(scan) && !(fit >= Shaken * before.UsualFit);
        if (isShaken)
            Next = Next.With(Next.Whereabouts with { IsLost = true });
        if (CanBeMatched(scan) && (Next.Local.IsEmpty || mustCut || (isShaken && Next.Map is not null) || AddsEnough(fit / before.UsualFit)))
            Keep(scan!, startsAnew: mustCut);
        // Other measurements hold this pose in the belief, so it is not passed over.
        else if (mustCut || !frame.Sightings.IsEmpty || !frame.Factors.IsEmpty || frame.Image is not null)
            Next = Next with { Tracking = after.Rebased(step) };
    }

    /// <summary>Whether the next motion may start at this pose: it is sure to stay, and nothing but its motion names the newest.</summary>
    private bool MayPassOver(int start) => step - start <= prepared.Window / 2 && prepared.Belief.Contains(KeyOf(start))
        && start >= prepared.Horizon && prepared.Belief.FactorsOn(prepared.PoseKey).Count() == 1;

    /// <param name="fit">As a share of the usual; null if there is none.</param>
    private bool AddsEnough(double? fit)
    {
        var (last, pose) = (Next.Local.Newest, Next.Tracking!.Pose);
        var hasMoved = !last.Tracked.IsNear(pose, AtRest, AtRest);
        return !last.Tracked.IsNear(pose, KeyShift, KeyTurn) || (!(fit >= Novel) && (hasMoved || step - last.Step >= StepsAtRest));
    }

    private void Keep(Outline scan, bool startsAnew)
    {
        var tracking = Next.Tracking!;
        var last = Next.Local.IsEmpty ? Next.Kept.All.LastOrDefault() : Next.Local.Newest;
        var moved = last?.Tracked.Between(tracking.Pose) ?? Pose2.Identity;
        var travel = startsAnew || Next.Local.IsEmpty ? TravelOfBreak : moved.Position.Length + TravelOfTurn * double.Abs(moved.Heading);
        Next = Next.With(new(step, scan, tracking.Pose, (last?.Travel ?? 0) + travel), startsAnew) with
        {
            Tracking = tracking.Rebased(step),
            Tally = Next.Tally with { Keyframes = Next.Tally.Keyframes + 1 },
            Ahead = Next.Ahead with { PreparedMs = Next.Ahead.PreparedMs + Next.Local.PreparedMilliseconds },
        };
    }

    private void Take(Findings findings)
    {
        var (keyframe, tally) = (findings.Keyframe, Next.Tally);
        found.AddRange(findings.Closures.Where(closure => closure.Keys.All(prepared.Belief.Contains)));
        Next = Next with
        {
            Searched = keyframe.Step,
            Tally = tally with { Closures = tally.Closures + found.Count, Late = tally.Late + findings.Closures.Length - found.Count },
            Ahead = Next.Ahead with { SearchMs = Next.Ahead.SearchMs + findings.Milliseconds },
        };
        // What was found for a keyframe of an earlier local map says nothing of where the robot is now.
        if (findings.InMap is not { } inMap || Next.Local.IsEmpty || Next.Local.Newest.Travel - keyframe.Travel >= TravelOfBreak)
            return;
        Next = Next.With(Next.Whereabouts.After(inMap, keyframe));
        if (inMap.Fix is { } fix)
            found.Add(FixOf(keyframe, fix));
    }

    /// <summary>If the keyframe's pose has left the belief, the fix is carried on to the newest.</summary>
    private PriorFactor FixOf(Keyframe keyframe, Match fix)
    {
        if (prepared.Belief.Contains(KeyOf(keyframe.Step)))
            return new(KeyOf(keyframe.Step), fix.Pose, PoseUncertainty.NoiseOf(fix.Information));
        var since = keyframe.Tracked.Between(Next.Tracking!.Pose);
        var covariance = fix.Information.InverseSymmetric.CarriedBy(since) + Tracking.UsualError(since);
        return new(prepared.PoseKey, fix.Pose * since, PoseUncertainty.NoiseOf(covariance.InverseSymmetric));
    }
}
