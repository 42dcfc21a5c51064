using System.Diagnostics;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Host.Ros.Exploring;

/// <summary>
/// Asks the service where to explore, and publishes what its <see cref="GoalDispatcher"/> makes of that.
/// Any thread may call it.
/// </summary>
/// <param name="isNew">A robot that is not starts paused, so that none drives off by itself at boot.</param>
/// <param name="publishPath">An empty one says that there is none at present.</param>
internal sealed partial class NodeExplorer(
    FleetGateway gateway, NodeSettings settings, bool isNew, GoalTopic goals, Action<Pose2[]> publishPath,
    ILogger logger)
{
    private readonly Signal isDue = new();
    private readonly Lock gate = new();
    private readonly ExploreSettings exploring = settings.Explore!;
    private readonly string switchTopic = settings.Resolved(ExploreSettings.SwitchTopic);
    private readonly GoalDispatcher dispatcher =
        new(settings.Explore!.GoalTimeout, isNew ? ExplorationState.Exploring : ExplorationState.Paused);

    private ExplorationReport? report;
    private Problem? refusal;
    private bool showsPath;

    /// <summary>The robot has moved.</summary>
    public void Replan() => isDue.Raise();

    /// <summary>Takes the <see cref="Situation"/>. To be called often, with or without steps.</summary>
    public void Observe(double time, Pose2? pose, bool isLost)
    {
        lock (gate)
        {
            var wantedPlan = dispatcher.WantsPlan;
            Publish(dispatcher.Observe(new(time, pose, isLost, goals.Subscribers)));
            if ((dispatcher.WantsPlan && !wantedPlan) || dispatcher.IsGiveUpDue)
                isDue.Raise();
        }
    }

    public void Pause()
    {
        lock (gate)
        {
            if (dispatcher.State == ExplorationState.Exploring)
                LogPaused(switchTopic);
            Publish(dispatcher.Pause());
        }
    }

    /// <param name="forgetUsersGoal">Called first, unless it explores already.</param>
    public void Resume(Action forgetUsersGoal)
    {
        lock (gate)
        {
            if (dispatcher.State == ExplorationState.Exploring)
                return;
            forgetUsersGoal();
            dispatcher.Resume();
            refusal = null;
            LogResumed();
        }
        isDue.Raise();
    }

    public bool IsOwn(Pose2 goal)
    {
        lock (gate)
            return goals.HasPublished(goal);
    }

    /// <inheritdoc cref="GoalDispatcher.YieldToUser"/>
    public void YieldToUser()
    {
        lock (gate)
        {
            if (dispatcher.State == ExplorationState.Exploring)
                LogYielded(switchTopic);
            dispatcher.YieldToUser();
            Publish(goal: null);
        }
    }

    public DiagnosticStatus Diagnose()
    {
        lock (gate)
        {
            var state = $"{dispatcher.State}".ToLowerInvariant();
            ImmutableArray<(string, string)> values =
            [
                ("state", state),
                ("goals given up", $"{report?.GoalsGivenUp ?? 0}"),
                ("frontiers unreached", $"{(report is null ? 0 : UnreachedFrontiers.CountIn(report))}"),
                ("seen area (m2)", $"{report?.SeenArea ?? 0:F1}"),
            ];
            return WhyItWaits() is { } cause
                ? new("exploration", DiagnosticLevel.Warn, $"waiting: {cause}", values)
                : new("exploration", DiagnosticLevel.Ok, state, values);
        }
    }

    /// <summary>However it ends, it stops Nav2.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        try
        {
            while (true)
            {
                await isDue.WaitAsync(cancellation);
                if (NextRequest() is not { } request)
                    continue;
                var started = Stopwatch.GetTimestamp();
                OnReply(await gateway.SendAsync(request, cancellation));
                await PlanPacing.PauseAsync(started, cancellation);
            }
        }
        finally
        {
            lock (gate)
                Publish(dispatcher.Pause());
        }
    }

    public void Announce()
    {
        if (isNew)
            LogStarting(goals.Name, switchTopic);
        else
            LogStartingPaused(switchTopic, goals.Name);
    }

    private string? WhyItWaits()
    {
        if (dispatcher.State != ExplorationState.Exploring)
            return null;
        if (!dispatcher.IsActive)
            return "there is no map to odom";
        return refusal?.Detail ?? (dispatcher.IsHeard ? null : $"nothing subscribes to {goals.Name}");
    }

    private Request? NextRequest()
    {
        lock (gate)
        {
            if (!dispatcher.WantsPlan)
                return null;
            var request = PlanMessages.RequestFor(settings);
            request.Plan.Explore = true;
            if (!exploring.Boundary.IsEmpty)
                request.Plan.Boundary = new() { Items = { exploring.Boundary.Select(corner => Vector.Of(corner)) } };
            request.Plan.GiveUp = dispatcher.TakeGiveUp();
            if (request.Plan.GiveUp && report?.Goal is { } goal)
                LogGivingUp(goal.X, goal.Y, exploring.GoalTimeout);
            return request;
        }
    }

    private void OnReply(Reply reply)
    {
        lock (gate)
        {
            if (reply.Plan is { } plan)
                report = ExplorationCodec.ReportOf(plan);
            // It may have been paused or lost meanwhile.
            if (!dispatcher.IsActive)
                return;
            if (reply.Problem is { } problem)
                OnRefusal(problem);
            else
                OnPlan(reply.Plan!, report!);
        }
    }

    private void OnPlan(PlanAnswer plan, ExplorationReport newest)
    {
        refusal = null;
        if (newest.Goal is not { } goal)
        {
            Publish(dispatcher.Finish());
            var unreached = UnreachedFrontiers.Describe(newest);
            LogDone(newest.SeenArea, newest.GoalsGivenUp, unreached);
            return;
        }
        Publish(dispatcher.Follow(goal));
        publishPath(PlanMessages.PosesOf(PlanMessages.PathOf(plan.Path), goal.Heading));
        showsPath = true;
    }

    /// <summary>It is reported once, until its code changes.</summary>
    private void OnRefusal(Problem problem)
    {
        if (problem.Code != refusal?.Code)
            LogNoGoal(problem.Detail);
        refusal = problem;
        // A service that is busy says nothing against the goal.
        if (problem.Fault is Fault.Unavailable or Fault.TooMany)
            return;
        Publish(dispatcher.Stop());
        ClearPath();
    }

    /// <summary>After each change of the dispatcher.</summary>
    private void Publish(Pose2? goal)
    {
        if (goal is { } pose)
            goals.Publish(pose);
        if (!dispatcher.IsActive)
            ClearPath();
    }

    /// <summary>Only its own, and not that to a user's goal.</summary>
    private void ClearPath()
    {
        if (showsPath)
            publishPath([]);
        showsPath = false;
    }

    [LoggerMessage(
        LogLevel.Information,
        "The robot is new, so it explores at once, with its goals on {Goals}. False on {Switch} pauses it")]
    private partial void LogStarting(string goals, string @switch);

    [LoggerMessage(
        LogLevel.Information,
        "Exploring is paused, since the robot is not new. True on {Switch} resumes it, with its goals on {Goals}")]
    private partial void LogStartingPaused(string @switch, string goals);

    [LoggerMessage(LogLevel.Information, "Exploring is paused. True on {Switch} resumes it")]
    private partial void LogPaused(string @switch);

    [LoggerMessage(LogLevel.Information, "Exploring is paused for a user's goal. True on {Switch} resumes it")]
    private partial void LogYielded(string @switch);

    [LoggerMessage(LogLevel.Information, "Exploring is resumed")]
    private partial void LogResumed();

    [LoggerMessage(
        LogLevel.Warning,
        "The goal at ({X:F2}, {Y:F2}) is given up: the robot has made no progress for {Seconds} s. See --goal-timeout")]
    private partial void LogGivingUp(double x, double y, double seconds);

    [LoggerMessage(LogLevel.Warning, "No plan to explore by, which is tried again as scans come: {Cause}")]
    private partial void LogNoGoal(string cause);

    [LoggerMessage(
        LogLevel.Information, "Exploring is done, with {Area:F0} m2 seen and {GivenUp} goals given up. {Unreached}")]
    private partial void LogDone(double area, int givenUp, string unreached);
}
