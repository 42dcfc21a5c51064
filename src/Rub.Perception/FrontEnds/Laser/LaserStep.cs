using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser.Matching;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// One step of a robot that has scans: it tracks the pose, keeps the scan if it adds enough, and takes in a search.
/// </summary>
internal sealed class LaserStep
{
    // In metres and radians since the last keyframe.
    public const double KeyShift = 0.5, KeyTurn = 0.4;

    // A scan that fits below this share of the usual shows something new.
    private const double Novel = 0.75;

    // A robot that has moved less than this, in metres and radians, keeps such a scan only every so many steps.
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
        this.prepared = prepared;
        step = prepared.Step + 1;
        Next = before;
        if (frame.Findings is { } findings && findings.Keyframe.Step > before.Searched && frame.Resumption is null)
            Take(findings);
        var scan = frame.Scan is null ? null : FilteredScan.Of(frame.Scan);
        if (frame.Resumption is { } resumption && before is { Tracking: { } broken, HasPlacedScans: true })
            Resume(broken, resumption, frame.Odometer, scan);
        else if (before.Tracking is { } tracking && (scan is not null || frame.Odometry is not null))
            Follow(tracking, frame, scan);
        else
            Begin(frame, scan);
        Next = Next with
        {
            Tracking = Next.Tracking! with { Odometer = frame.Odometer },
            Latest = scan is null ? Next.Latest : new(step, frame.Scan!, scan),
            Counts = Next.Counts with { Scans = Next.Counts.Scans + (scan is null ? 0 : 1) },
        };
    }

    public LaserFrontEnd Next { get; private set; }

    /// <summary>From the pose before; null if scans say nothing of it.</summary>
    public Motion? Motion { get; private set; }

    /// <summary>Since the pose before; null unless the scan was matched.</summary>
    public double? MatchedTurn { get; private set; }

    /// <summary>What stands for the odometry: it may pass over poses that were only tracked.</summary>
    public RelativePoseFactor? Factor { get; private set; }

    /// <summary>Closures, and fixes in a saved map.</summary>
    public IReadOnlyList<Factor> Found => found;

    private static Key KeyOf(int step) => Key.Pose(Space.Planar, step);

    private static bool HasOtherMeasurements(Frame frame) =>
        !frame.Sightings.IsEmpty || !frame.Factors.IsEmpty || frame.Image is not null;

    /// <summary>Nothing links this pose to earlier scans, so tracking starts afresh.</summary>
    private void Begin(Frame frame, FilteredScan? scan)
    {
        // A robot without odometry is created with its pose, and then sends its first scan from there.
        if (step > 0 && frame.Odometry is null && !HasOtherMeasurements(frame))
            Motion = WheelNoise.UsualMotion(Pose2.Identity);
        Next = Next with
        {
            Tracking = new(Pose2.Identity, step, Pose2.Identity, default),
            Local = LocalMap.Empty,
            Searched = step - 1,
        };
        if (ScanMatcher.CanMatch(scan))
            Keep(scan);
    }

    /// <summary>The belief forgets where the robot is, until a search has found it.</summary>
    private void Resume(Tracking before, Resumption resumption, Pose2? odometer, FilteredScan? scan)
    {
        var last = prepared.Pose.AsPose2();
        Motion = new(last.Between(resumption.Told ?? last), LaserFrontEnd.Anywhere);
        Factor = Motion.ToFactor(KeyOf(prepared.Step), KeyOf(step));
        Factor.MarkAsMotion();
        Pose2? byOdometry = (before.Odometer, odometer) is ({ } from, { } to) ? from.Between(to) : null;
        CutOff();
        Next = Next with
        {
            Tracking = new(before.Pose, step, before.Pose, default),
            Relocalization = new(resumption, last, byOdometry, before.Pose),
        };
        if (ScanMatcher.CanMatch(scan))
            Keep(scan);
    }

    private void Follow(Tracking before, Frame frame, FilteredScan? scan)
    {
        var mustCut = Next.Whereabouts.MustCut;
        before = mustCut || !MayPassOver(before.Base) ? before.Rebased(prepared.Step) : before;
        var after = before.Follow(frame.Odometry, scan, Next.Local, out var fit);
        var fromBase = mustCut ? new(after.FromBase.Delta, LaserFrontEnd.Anywhere) : after.FromBase;
        (Motion, Factor) =
            (new(before.Pose.Between(after.Pose), fromBase.Noise), fromBase.ToFactor(KeyOf(before.Base), KeyOf(step)));
        Factor.MarkAsMotion();
        MatchedTurn = fit is null ? null : after.LastMotion.Heading;
        // Other measurements hold this pose in the belief, so it is not passed over.
        Next = Next with { Tracking = mustCut || HasOtherMeasurements(frame) ? after.Rebased(step) : after };
        if (mustCut)
            CutOff();
        else if (scan is not null && fit is null && !Next.Local.IsEmpty)
            Next = Next with { Counts = Next.Counts with { Unmatched = Next.Counts.Unmatched + 1 } };
        if (!ScanMatcher.CanMatch(scan))
            return;

        var isShaken = Next.Map is not null && !(fit >= Shaken * before.UsualFit);
        if (isShaken)
            Next = Next.With(Next.Whereabouts.Doubted(step));
        if (Next.Local.IsEmpty || isShaken || AddsEnough(fit / before.UsualFit, frame.Odometry is not null))
            Keep(scan);
    }

    /// <summary>The robot is lost from this step on, and its earlier scans are no longer tracked from.</summary>
    private void CutOff() =>
        Next = Next.With(Whereabouts.CutOff(step)) with { Local = LocalMap.Empty, Searched = step - 1 };

    /// <summary>
    /// Whether the next motion may start at this pose: it is sure to stay, and nothing but its motion names the newest.
    /// </summary>
    private bool MayPassOver(int start) => step - start <= prepared.Window / 2 && prepared.Belief.Contains(KeyOf(start))
        && start >= prepared.Horizon && prepared.Belief.FactorsOn(prepared.PoseKey).Count() == 1;

    /// <param name="fit">As a share of the usual; null if there is none.</param>
    private bool AddsEnough(double? fit, bool hasOdometry)
    {
        var last = Next.Local.Newest;
        var pose = Next.Tracking!.Pose;
        if (!last.Tracked.IsNear(pose, KeyShift, KeyTurn))
            return true;
        // Only a keyframe is looked for in the saved map, so only that can lift a doubt.
        if (step - last.Step >= StepsAtRest)
            return !(fit >= Novel) || Next is { Map: not null, Whereabouts: { IsLost: true, IsAdrift: false } }
                || (Next.IsRelocalizing && Relocalization.TriesAgainAtRest(Next.Whereabouts));
        // A scan that fits nowhere is more often blocked than new, and wheels can bridge that.
        return (fit < Novel || (fit is null && !hasOdometry)) && !last.Tracked.IsNear(pose, AtRest, AtRest);
    }

    private void Keep(FilteredScan scan)
    {
        var tracking = Next.Tracking!;
        var last = Next.Local.IsEmpty ? Next.Keyframes.All.LastOrDefault() : Next.Local.Newest;
        var moved = last?.Tracked.Between(tracking.Pose) ?? Pose2.Identity;
        var travel = Next.Local.IsEmpty
            ? TravelOfBreak
            : moved.Position.Length + TravelOfTurn * double.Abs(moved.Heading);
        Next = Next.With(new Keyframe(step, scan, tracking.Pose, (last?.Travel ?? 0) + travel)) with
        {
            Tracking = tracking.Rebased(step),
            Counts = Next.Counts with { Keyframes = Next.Counts.Keyframes + 1 },
            Ahead = Next.Ahead with { PreparedMs = Next.Ahead.PreparedMs + Next.Local.PreparedMilliseconds },
        };
    }

    private void Take(LoopSearchResult findings)
    {
        var keyframe = findings.Keyframe;
        var tally = Next.Counts;
        found.AddRange(findings.Closures.Where(closure => closure.Keys.All(prepared.Belief.Contains)));
        Next = Next with
        {
            Searched = keyframe.Step,
            Counts = tally with
            {
                Closures = tally.Closures + found.Count,
                Late = tally.Late + findings.Closures.Length - found.Count,
            },
            Ahead = Next.Ahead with { SearchMs = Next.Ahead.SearchMs + findings.Milliseconds },
        };
        if (findings.InMap is not { } inMap
            || (inMap.Anchor is { Step: var anchored } && !prepared.Belief.Contains(KeyOf(anchored))))
            return;
        Next = Next.With(Next.Whereabouts.After(inMap, keyframe));
        if (inMap.Fix is not { } fix)
            return;
        var prior = FixOf(keyframe, fix);
        found.Add(inMap.Anchor is var (anchor, at)
            ? new RelativePoseFactor(KeyOf(anchor), prior.Keys[0], at.Between(prior.Measured.AsPose2()), prior.Noise)
            : prior);
    }

    /// <summary>If the keyframe's pose has left the belief, the fix is carried on to the newest.</summary>
    private PriorFactor FixOf(Keyframe keyframe, IcpResult fix)
    {
        if (prepared.Belief.Contains(KeyOf(keyframe.Step)))
            return new(KeyOf(keyframe.Step), fix.Pose, PoseUncertainty.NoiseOf(fix.Information));
        var since = keyframe.Tracked.Between(Next.Tracking!.Pose);
        var covariance = fix.Information.InverseSymmetric.CarriedBy(since) + WheelNoise.UsualError(since);
        return new(prepared.PoseKey, fix.Pose * since, PoseUncertainty.NoiseOf(covariance.InverseSymmetric));
    }
}
