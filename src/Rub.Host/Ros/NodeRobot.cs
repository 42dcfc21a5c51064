using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Ros;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Navigation;

namespace Rub.Host.Ros;

/// <summary>
/// The node's robot in the service. It is created with the first scan, or resumes if the store has it.
/// </summary>
internal sealed partial class NodeRobot(FleetGateway gateway, NodeSettings settings, DropCounter drops, ILogger logger)
{
    // In seconds: over so long, the last motion can stand in for the odometry.
    private const double Coasting = 1.5;

    private static readonly TimeSpan BetweenAttempts = TimeSpan.FromMilliseconds(500);

    private readonly Lock telling = new();
    private Pose2? told;
    private SynchronizedScan? last;

    // 0 for a robot that is yet to be created.
    private int nextStep;

    /// <summary>The next scan is looked for near this pose. Any thread may call it.</summary>
    public void SetInitialPose(Pose2 pose)
    {
        lock (telling)
            told = pose;
    }

    /// <summary>Finds out whether the store has the robot, and how far it has come.</summary>
    /// <exception cref="InputException">It has one that cannot take scans.</exception>
    public async Task LoadAsync(CancellationToken cancellation)
    {
        var status = (await SendAsync(new() { Status = new() }, cancellation)).Status;
        if (status is { Pose.Count: not 3 })
            throw new InputException(
                $"robot '{settings.Robot}' has a 3D pose, and cannot take scans; choose another --id");
        (last, nextStep) = (null, status is null ? 0 : status.Step + 1);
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
        var pose = TakeTold();
        var reply = await SendAsync(RequestFor(scan, pose), cancellation);
        // Somebody has deleted the robot, or stepped it, over HTTP.
        if (reply.Problem is { Fault: Fault.NotFound or Fault.Conflict })
        {
            await LoadAsync(cancellation);
            reply = await SendAsync(RequestFor(scan, pose), cancellation);
        }
        if (reply.Problem is { } doubted && scan.Frame is not { Imu: [], Fixes: [] })
        {
            reply = await SendAsync(
                RequestFor(scan with { Frame = scan.Frame with { Imu = [], Fixes = [] } }, pose), cancellation);
            foreach (var (kind, count) in new[]
            {
                (SensorKind.Imu, scan.Frame.Imu.Length),
                (SensorKind.Gnss, scan.Frame.Fixes.Length),
            })
                if (reply.Problem is null && count > 0)
                    drops.Add(kind.Name, DropCause.Refused, doubted.Detail, count);
        }
        if (reply.Problem is { } refusal)
        {
            drops.Add(SensorKind.Scan.Name, DropCause.Refused, refusal.Detail);
            return null;
        }
        last = scan;
        nextStep = nextStep + 1;
        return reply.Created ?? reply.Step;
    }

    /// <summary>A robot that is yet to be created is told with its next step.</summary>
    private Pose2? TakeTold()
    {
        if (nextStep == 0)
            return null;
        lock (telling)
        {
            var pose = told;
            told = null;
            return pose;
        }
    }

    private Request RequestFor(SynchronizedScan scan, Pose2? pose)
    {
        if (nextStep == 0)
            return new() { Create = Creation(scan), MapFile = settings.Map };
        var seconds = scan.Frame.Time - last?.Frame.Time;
        var moved = (last?.Odometry, scan.Odometry) is ({ } from, { } to) && from.Epoch == to.Epoch
            ? from.Pose.Between(to.Pose)
            : (Pose2?)null;
        var resumes = pose is not null || !(seconds >= 0 && (moved is not null || seconds <= Coasting));
        var frame =
            scan.Frame with { Odometry = !resumes && moved is { } motion ? WheelNoise.UsualMotion(motion) : null };
        var step = new NumberedStep
        {
            Number = nextStep,
            Body = FrameEncoder.Step(frame, nextStep, frame.Time, Space.Planar),
            Odometer = scan.Odometry is { } wheels ? Vector.Of(wheels.Pose) : null,
            Resumes = resumes,
            Told = pose is { } given ? Vector.Of(given) : null,
        };
        return new() { Step = step };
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
                : FrameAlignment.Unknown(start);
            (body.Pose, body.Information) = (Vector.Of(start), FrameEncoder.Information(prior.Noise));
        }
        else
            (body.Map, body.Extend) = (new() { Text = "--map" }, settings.Extends);
        return body;
    }

    /// <summary>A step may always be sent again, so it is until the store answers.</summary>
    private async Task<Reply> SendAsync(Request request, CancellationToken cancellation)
    {
        request.Robot = settings.Robot;
        for (var attempt = 0; ; attempt++)
        {
            var reply = await gateway.SendAsync(request, cancellation);
            if (reply.Problem is not { Fault: Fault.Unavailable or Fault.TooMany } outage)
                return reply;
            if (int.IsPow2(attempt + 1))
                LogWaiting(outage.Detail);
            await Task.Delay(BetweenAttempts, cancellation);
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
