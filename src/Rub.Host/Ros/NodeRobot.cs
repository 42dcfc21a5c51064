using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Host.Ros.Sites;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats.Ros;
using Rub.Perception.FrontEnds;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

/// <summary>
/// The node's robot in the service. It is created with the first scan, or resumes if the store has it.
/// </summary>
/// <param name="site">Null unless it works in one.</param>
internal sealed partial class NodeRobot(
    FleetGateway gateway, NodeSettings settings, DropCounter drops, ILogger logger, NodeSite? site = null)
{
    // In seconds: over so long, the last motion can stand in for the odometry.
    private const double MaxCoastingSeconds = 1.5;

    // In metres: a robot that has stayed so near its start has mapped nothing that it cannot see again.
    private const double NewMapRadius = 0.5;

    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(500);

    private readonly Lock gate = new();
    private Pose2? pendingInitialPose;
    private SynchronizedScan? last;

    // 0 for a robot that is yet to be created.
    private int nextStep;

    // Where the node has created it, for as long as it has stayed there and its origin is free to be chosen.
    private Point2? newMapStart;

    /// <summary>The store has neither the robot nor a map that it is to take over.</summary>
    public bool IsNew => nextStep == 0 && inherited is null;

    /// <summary>
    /// A new map starts with the next scan at this pose; in any other, that is looked for near it.
    /// Any thread may call it.
    /// </summary>
    public void SetInitialPose(Pose2 pose)
    {
        lock (gate)
            pendingInitialPose = pose;
    }

    /// <summary>Finds out whether the store has the robot, and how far it has come.</summary>
    /// <exception cref="InputException">It has one that cannot do what the node is told.</exception>
    public async Task LoadAsync(CancellationToken cancellation)
    {
        var status = (await SendAsync(new() { Status = new() }, cancellation)).Status;
        if (status is { Pose.Count: not 3 })
            throw new InputException(
                $"robot '{settings.Robot}' has a 3D pose, and cannot take scans; choose another --id");
        if (site is null)
            await LoadHandoverAsync(hasRobot: status is not null, cancellation);
        else if (status is not null && status.Site != site.Name)
            throw new InputException(
                $"robot '{settings.Robot}' was not created in site '{site.Name}'; give another --id or --data");
        if (settings.Explore is not null && status is not null)
            RequireAbleToExplore(status);
        last = null;
        newMapStart = null;
        nextStep = status is null ? 0 : status.Step + 1;
        if (status is null)
            LogNew(settings.Robot);
        else
            LogResuming(settings.Robot, status.Step, status.Scans?.Kept ?? 0);
        if (status is not null)
            WarnOfUnusedFlags(status);
    }

    /// <summary>It is empty for a robot that is yet to be created.</summary>
    public async Task<HealthReport> ReadHealthAsync(CancellationToken cancellation) =>
        (await SendAsync(new() { Health = new() }, cancellation)).Health ?? new();

    /// <returns>Null if the scan was dropped.</returns>
    public async Task<StepAnswer?> StepAsync(SynchronizedScan scan, CancellationToken cancellation)
    {
        if (nextStep > LastStep)
            await BeginHandoverAsync(cancellation);
        if (nextStep == 0 && site is { CanPlaceRobot: false })
        {
            drops.Add(SensorKind.Scan.Name, DropCause.Refused, $"the node has no map of site '{site.Name}' yet");
            return null;
        }
        var pose = TakeInitialPose();
        if (pose is { } told)
            await PrepareForInitialPoseAsync(told, cancellation);
        var reply = await SendAsync(RequestFor(scan, pose), cancellation);
        // Somebody has deleted the robot, or stepped it, over HTTP.
        if (reply.Problem is { Fault: Fault.NotFound or Fault.Conflict })
        {
            await LoadAsync(cancellation);
            reply = await SendAsync(RequestFor(scan, pose), cancellation);
        }
        if (reply.Problem is { } problem && scan.Frame is not { Imu: [], Fixes: [] })
            reply = await SendScanAloneAsync(scan, pose, problem, cancellation);
        if (reply.Problem is { } refusal)
        {
            drops.Add(SensorKind.Scan.Name, DropCause.Refused, refusal.Detail);
            return null;
        }
        NoteWhetherMapIsNew(reply);
        if (inherited is not null)
            await EndHandoverAsync(cancellation);
        start = null;
        last = scan;
        nextStep++;
        return reply.Created ?? reply.Step;
    }

    /// <summary>A stored robot is as it was created, whatever the flags say now.</summary>
    private void RequireAbleToExplore(StatusAnswer status)
    {
        if (site is not null && !status.Membership.Contribute)
            throw new InputException(
                $"robot '{settings.Robot}' was created with --no-contribute, so it cannot explore; "
                + "give another --id or --data");
        if (site is null && Retention.Parse(status.Retain)?.Steps is { } lag)
            throw new InputException(
                $"robot '{settings.Robot}' retains only its last {lag} steps, so it cannot explore; "
                + "give another --id or --data, and with --map also --extend");
    }

    /// <summary>They are for a new robot.</summary>
    private void WarnOfUnusedFlags(StatusAnswer status)
    {
        if (!settings.Map.IsEmpty)
            LogKeepsItsMap(settings.Robot);
        if (start is not null)
            LogHasStarted(settings.Robot);
        start = null;
        if (status.Calibrate != settings.Calibrates)
            LogKeepsItsFlag(settings.Robot, status.Calibrate ? "without" : "with", "--no-calibration");
        if (site is not null && status.Membership.Contribute != settings.Contributes)
            LogKeepsItsFlag(settings.Robot, settings.Contributes ? "with" : "without", "--no-contribute");
    }

    /// <summary>The origin is the first pose's prior, so a robot whose map is still new is created again.</summary>
    private async Task PrepareForInitialPoseAsync(Pose2 pose, CancellationToken cancellation)
    {
        if (newMapStart is not null && (await SendAsync(new() { Delete = new() }, cancellation)).Problem is null)
            await LoadAsync(cancellation);
        if (nextStep == 0)
            LogOrigin(pose.X, pose.Y);
        else
            LogLooking(pose.X, pose.Y);
    }

    private void NoteWhetherMapIsNew(Reply reply)
    {
        var answer = reply.Created ?? reply.Step;
        var position = new Point2(answer.Pose.Items[0], answer.Pose.Items[1]);
        if (reply.Created is not null)
            newMapStart = ChoosesOrigin && site is null ? position : null;
        else if (newMapStart is { } origin && (position - origin).Length > NewMapRadius)
            newMapStart = null;
    }

    /// <summary>The IMU's samples or the fixes may be what was refused, and must not cost the scan.</summary>
    private async Task<Reply> SendScanAloneAsync(
        SynchronizedScan scan, Pose2? initialPose, Problem refusal, CancellationToken cancellation)
    {
        var alone = scan with { Frame = scan.Frame with { Imu = [], Fixes = [] } };
        var reply = await SendAsync(RequestFor(alone, initialPose), cancellation);
        if (reply.Problem is not null)
            return reply;
        if (!scan.Frame.Imu.IsEmpty)
            drops.Add(SensorKind.Imu.Name, DropCause.Refused, refusal.Detail, scan.Frame.Imu.Length);
        if (!scan.Frame.Fixes.IsEmpty)
            drops.Add(SensorKind.Gnss.Name, DropCause.Refused, refusal.Detail, scan.Frame.Fixes.Length);
        return reply;
    }

    /// <summary>A robot that is yet to be created in a given frame gets it with the step after that.</summary>
    private Pose2? TakeInitialPose()
    {
        if (nextStep == 0 && !ChoosesOrigin)
            return null;
        lock (gate)
        {
            var pose = pendingInitialPose;
            pendingInitialPose = null;
            return pose;
        }
    }

    private Request RequestFor(SynchronizedScan scan, Pose2? pose)
    {
        if (nextStep == 0)
            return WithInheritedMap(new() { Create = Creation(scan, pose), MapFile = settings.Map });
        var moved = MotionSinceLast(scan);
        var resumes = pose is not null || !FollowsLast(scan, hasOdometry: moved is not null);
        var odometry = !resumes && moved is { } motion ? WheelNoise.UsualMotion(motion) : null;
        var frame = scan.Frame with { Odometry = odometry, Resume = resumes ? new(pose) : null };
        var step = new NumberedStep
        {
            Number = nextStep,
            Body = FrameEncoder.Step(frame, nextStep, frame.Time, Space.Planar),
            Odometer = scan.Odometry is { } wheels ? Vector.Of(wheels.Pose) : null,
        };
        return new() { Step = step };
    }

    /// <returns>Null if either scan has no odometry, or that was reset between them.</returns>
    private Pose2? MotionSinceLast(SynchronizedScan scan)
    {
        if (last?.Odometry is not { } from || scan.Odometry is not { } to || from.Epoch != to.Epoch)
            return null;
        return from.Pose.Between(to.Pose);
    }

    /// <summary>Whether anything links this scan to the last one.</summary>
    private bool FollowsLast(SynchronizedScan scan, bool hasOdometry)
    {
        if (last?.Frame.Time is not { } before || scan.Frame.Time is not { } now)
            return false;
        var seconds = now - before;
        return seconds >= 0 && (hasOdometry || seconds <= MaxCoastingSeconds);
    }

    /// <summary>A step may always be sent again, so it is until the store answers.</summary>
    private async Task<Reply> SendAsync(Request request, CancellationToken cancellation)
    {
        if (request.Robot is "")
            request.Robot = settings.Robot;
        for (var attempt = 0; ; attempt++)
        {
            var reply = await gateway.SendAsync(request, cancellation);
            if (reply.Problem is not { Fault: Fault.Unavailable or Fault.TooMany } outage)
                return reply;
            if (int.IsPow2(attempt + 1))
                LogWaiting(outage.Detail);
            await Task.Delay(RetryDelay, cancellation);
        }
    }

    [LoggerMessage(LogLevel.Information, "Robot {Robot} is new, and starts with the first scan")]
    private partial void LogNew(string robot);

    [LoggerMessage(LogLevel.Information, "Robot {Robot} resumes after step {Step}, with {Scans} scans in its map")]
    private partial void LogResuming(string robot, int step, int scans);

    [LoggerMessage(
        LogLevel.Warning,
        "Robot {Robot} keeps the map that it has. To start anew from --map, delete it or give another --id")]
    private partial void LogKeepsItsMap(string robot);

    [LoggerMessage(
        LogLevel.Warning,
        "Robot {Robot} was created {How} {Flag}, and stays so until it is deleted; or give another --id")]
    private partial void LogKeepsItsFlag(string robot, string how, string flag);

    [LoggerMessage(
        LogLevel.Information, "Robot {Robot} is not new, so --start is unused. If it was moved, give an initialpose")]
    private partial void LogHasStarted(string robot);

    [LoggerMessage(LogLevel.Information, "The map starts with the robot at its initialpose, ({X:F2}, {Y:F2})")]
    private partial void LogOrigin(double x, double y);

    [LoggerMessage(
        LogLevel.Information,
        "The robot is looked for near its initialpose, ({X:F2}, {Y:F2}). Its map is not new, and keeps its origin")]
    private partial void LogLooking(double x, double y);

    [LoggerMessage(LogLevel.Warning, "The robot's steps wait for the service: {Cause}")]
    private partial void LogWaiting(string cause);
}
