using System.Diagnostics;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Perception.PathPlanning;

namespace Rub.Host.Ros;

/// <summary>Plans the way to the node's goal, and again as the robot moves, until it is there.</summary>
internal sealed partial class NodePlanner(FleetGateway gateway, NodeSettings settings, ILogger logger)
{
    // In metres: a way that is no longer ends the goal; and the poses of a path are so far apart,
    // for a controller to follow.
    private const double Arrived = 0.25, Spacing = 0.05;

    private const int MaxPoses = 10_000;

    // Planning takes at most one part in so many of the time.
    private const int PlanningShare = 5;

    private static readonly TimeSpan MinPause = TimeSpan.FromMilliseconds(250);

    private readonly Signal isDue = new();
    private Aim? aim;

    /// <summary>Any thread may call it.</summary>
    public void SetGoal(Pose2 goal)
    {
        Volatile.Write(ref aim, new(goal));
        isDue.Raise();
    }

    public void OnStep() => isDue.Raise();

    /// <param name="publish">Takes each path. An empty one says that there is none at present.</param>
    public async Task RunAsync(Action<Pose2[]> publish, CancellationToken cancellation)
    {
        for ((Aim? Aim, string? Cause) refused = default; ;)
        {
            await isDue.WaitAsync(cancellation);
            if (Volatile.Read(ref aim) is not { Goal: var goal } current)
                continue;
            var started = Stopwatch.GetTimestamp();
            var reply = await gateway.SendAsync(new() { Robot = settings.Robot, Plan = BodyFor(goal) }, cancellation);
            if (reply.Plan?.Path is { } corners)
            {
                var way = new GlobalPath(corners.Items.Select(corner => new Point2(corner.Items[0], corner.Items[1])));
                publish(PosesOf(way, goal.Heading));
                if (way.Length <= Arrived
                    && ReferenceEquals(Interlocked.CompareExchange(ref aim, null, current), current))
                    LogArrived(goal.X, goal.Y);
                refused = default;
            }
            else if ((current, reply.Problem?.Detail ?? "the robot has had no scan") is var refusal
                && refusal != refused)
            {
                publish([]);
                LogNoPlan(goal.X, goal.Y, (refused = refusal).Cause);
            }
            var pause = PlanningShare * Stopwatch.GetElapsedTime(started);
            await Task.Delay(pause > MinPause ? pause : MinPause, cancellation);
        }
    }

    /// <summary>Each faces the next, and the last as the goal does.</summary>
    private static Pose2[] PosesOf(GlobalPath way, double lastHeading)
    {
        var points = way.Points(Spacing, MaxPoses);
        return
        [
            .. points.Zip(
                points.Skip(1),
                (point, next) => new Pose2(point.X, point.Y, double.Atan2(next.Y - point.Y, next.X - point.X))),
            new(points[^1].X, points[^1].Y, lastHeading),
        ];
    }

    private PlanBody BodyFor(Pose2 goal)
    {
        var body = new PlanBody { Goal = Vector.Of(goal.Position), Radius = settings.Radius };
        if (settings.SigmaLimit is { } limit)
            body.SigmaLimit = limit;
        return body;
    }

    [LoggerMessage(LogLevel.Information, "The robot has come to its goal at ({X:F2}, {Y:F2})")]
    private partial void LogArrived(double x, double y);

    [LoggerMessage(LogLevel.Warning, "No plan to ({X:F2}, {Y:F2}), which is tried again as scans come: {Cause}")]
    private partial void LogNoPlan(double x, double y, string? cause);

    // Not a record: the same goal, given again, is a new aim.
    private sealed class Aim(Pose2 goal)
    {
        public Pose2 Goal => goal;
    }
}
