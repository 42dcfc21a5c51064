using System.Diagnostics;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

/// <summary>Plans the path to the node's goal, and again as the robot moves, until it is there.</summary>
/// <param name="publish">Takes each path. An empty one says that there is none at present.</param>
internal sealed partial class NodePlanner(
    FleetGateway gateway, NodeSettings settings, Action<Pose2[]> publish, ILogger logger)
{
    // In metres: the robot has arrived when its path is no longer than this.
    private const double GoalTolerance = 0.25;

    private readonly Signal isDue = new();
    private readonly Lock gate = new();
    private ActiveGoal? activeGoal;
    private (ActiveGoal Goal, string? Code)? reportedRefusal;

    /// <summary>Any thread may call it.</summary>
    public void SetGoal(Pose2 goal)
    {
        lock (gate)
            activeGoal = new(goal);
        isDue.Raise();
    }

    /// <summary>The empty path goes out at once, and no path that is being planned follows it.</summary>
    public void CancelGoal()
    {
        lock (gate)
        {
            if (activeGoal is { } goal)
                LogCancelled(goal.Pose.X, goal.Pose.Y);
            activeGoal = null;
            publish([]);
        }
    }

    /// <summary>The robot has moved, or is lost.</summary>
    public void Replan() => isDue.Raise();

    public async Task RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            await isDue.WaitAsync(cancellation);
            if (Volatile.Read(ref activeGoal) is not { } goal)
                continue;
            var started = Stopwatch.GetTimestamp();
            var request = PlanMessages.RequestFor(settings);
            request.Plan.Goal = Vector.Of(goal.Pose.Position);
            var reply = await gateway.SendAsync(request, cancellation);
            OnReply(goal, reply);
            await PlanPacing.PauseAsync(started, cancellation);
        }
    }

    private void OnReply(ActiveGoal goal, Reply reply)
    {
        lock (gate)
        {
            // It may have been cancelled or replaced meanwhile.
            if (goal != activeGoal)
                return;
            if (reply.Plan?.Path is { } corners)
                OnPath(goal, corners);
            else
                OnNoPath(goal, reply.Problem);
        }
    }

    private void OnPath(ActiveGoal goal, Rows corners)
    {
        var path = PlanMessages.PathOf(corners);
        publish(PlanMessages.PosesOf(path, goal.Pose.Heading));
        reportedRefusal = null;
        if (path.Length > GoalTolerance)
            return;
        activeGoal = null;
        LogArrived(goal.Pose.X, goal.Pose.Y);
    }

    /// <summary>A refusal such as no-way or lost is reported once, until its code or the goal changes.</summary>
    /// <param name="problem">Null if the robot has had no scan, and so plans no path.</param>
    private void OnNoPath(ActiveGoal goal, Problem? problem)
    {
        if (reportedRefusal == (goal, problem?.Code))
            return;
        reportedRefusal = (goal, problem?.Code);
        publish([]);
        LogNoPlan(goal.Pose.X, goal.Pose.Y, problem?.Detail ?? "the robot has had no scan");
    }

    [LoggerMessage(LogLevel.Information, "The robot has come to its goal at ({X:F2}, {Y:F2})")]
    private partial void LogArrived(double x, double y);

    [LoggerMessage(LogLevel.Information, "The goal at ({X:F2}, {Y:F2}) is cancelled")]
    private partial void LogCancelled(double x, double y);

    [LoggerMessage(LogLevel.Warning, "No plan to ({X:F2}, {Y:F2}), which is tried again as scans come: {Cause}")]
    private partial void LogNoPlan(double x, double y, string? cause);

    // Not a record: the same pose, given again, is a new goal.
    private sealed class ActiveGoal(Pose2 pose)
    {
        public Pose2 Pose => pose;
    }
}
