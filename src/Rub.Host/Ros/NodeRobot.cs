using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Ros;
using Rub.Perception.FrontEnds;
using Rub.Perception.Localizing;

namespace Rub.Host.Ros;

/// <summary>
/// The node's robot in the service. It is created with the first scan, or resumes if the store has it.
/// </summary>
internal sealed partial class NodeRobot(FleetGateway gateway, NodeSettings settings, DropCounter drops, ILogger logger)
{
    // In seconds: over so long, the last motion can stand in for the odometry.
    private const double MaxCoastingSeconds = 1.5;

    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(500);

    private readonly Lock gate = new();
    private Pose2? pendingInitialPose;
    private SynchronizedScan? last;

    // 0 for a robot that is yet to be created.
    private int nextStep;

    /// <summary>The next scan is looked for near this pose. Any thread may call it.</summary>
    public void SetInitialPose(Pose2 pose)
    {
        lock (gate)
            pendingInitialPose = pose;
    }

    /// <summary>Finds out whether the store has the robot, and how far it has come.</summary>
    /// <exception cref="InputException">It has one that cannot take scans.</exception>
    public async Task LoadAsync(CancellationToken cancellation)
    {
        var status = (await SendAsync(new() { Status = new() }, cancellation)).Status;
        if (status is { Pose.Count: not 3 })
            throw new InputException(
                $"robot '{settings.Robot}' has a 3D pose, and cannot take scans; choose another --id");
        await LoadHandoverAsync(hasRobot: status is not null, cancellation);
        last = null;
        nextStep = status is null ? 0 : status.Step + 1;
        if (status is null)
            LogNew(settings.Robot);
        else
            LogResuming(settings.Robot, status.Step, status.Scans?.Kept ?? 0);
        if (status is not null && !settings.Map.IsEmpty)
            LogKeepsItsMap(settings.Robot);
    }

    /// <returns>Null if the scan was dropped.</returns>
    public async Task<StepAnswer?> StepAsync(SynchronizedScan scan, CancellationToken cancellation)
    {
        if (nextStep > SlamState.MaxStep)
            await BeginHandoverAsync(cancellation);
        var pose = TakeInitialPose();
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
        if (inherited is not null)
            await EndHandoverAsync(cancellation);
        last = scan;
        nextStep++;
        return reply.Created ?? reply.Step;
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

    /// <summary>A robot that is yet to be created gets it with the step after that.</summary>
    private Pose2? TakeInitialPose()
    {
        if (nextStep == 0)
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
            return WithInheritedMap(new() { Create = Creation(scan), MapFile = settings.Map });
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

    /// <summary>The map's frame starts as the odometry's, unless a saved map or fixes give it.</summary>
    private CreateBody Creation(SynchronizedScan scan)
    {
        var body = new CreateBody
        {
            Scan = ScanCodec.Encode(scan.Frame.Scan),
            Time = scan.Frame.Time!.Value,
            Retain = settings.Retain is { } retain ? new() { Text = retain.ToString() } : null,
            Imu = settings.TopicOf(SensorKind.Imu) is null ? null : new(),
        };
        if (settings.Map.IsEmpty)
        {
            var start = scan.PoseInChild.Pose;
            var prior = settings.TopicOf(SensorKind.Gnss) is null
                ? ArtificialFactors.Anchor(start)
                : FirstPrior.Unknown(start);
            body.Pose = Vector.Of(start);
            body.Information = FrameEncoder.Information(prior.Noise);
        }
        else
        {
            body.Map = new() { Text = "--map" };
            body.Extend = settings.Extends;
        }
        return body;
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

    [LoggerMessage(LogLevel.Warning, "The robot's steps wait for the service: {Cause}")]
    private partial void LogWaiting(string cause);
}
