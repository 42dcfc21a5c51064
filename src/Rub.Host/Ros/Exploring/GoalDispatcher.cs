using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Host.Ros.Exploring;

internal enum ExplorationState
{
    Exploring,
    Paused,
    Done,
}

/// <summary>
/// Decides what Nav2 is told while the robot explores. A method that returns a pose returns the goal to publish, or
/// null for none. A topic cannot cancel a goal, so Nav2 is stopped by the goal of staying where it is.
/// </summary>
/// <param name="timeout">In seconds: so long without progress, and a goal is given up.</param>
internal sealed class GoalDispatcher(double timeout, ExplorationState first)
{
    // In metres. As for Nav2's progress checker, and more than its recovery backs up.
    private const double ProgressRadius = 0.5;

    // In metres: a goal that moves less is not worth a preemption, until the robot is within the approach.
    private const double FarTolerance = 0.5, Approach = 1;

    // In metres and radians. Nav2 stops 0.25 m from its goal, and the planner wants the robot within 0.3 m of its own.
    private const double NearTolerance = 0.03, HeadingTolerance = 0.1;

    private Situation now = new(0, null, IsLost: true, default);

    // The goal of ours that Nav2 is driving to.
    private Pose2? given;

    // Nav2 may have a goal of ours that is wrong once the robot is found.
    private bool owesStop;

    private (double Time, Point2 Position) progress;
    private bool hasRepeated;
    private Pose2 plannedAt;

    public ExplorationState State { get; private set; } = first;

    /// <summary>It explores, and knows where it is.</summary>
    public bool IsActive => State == ExplorationState.Exploring && now.IsLocalized;

    /// <summary>Not for a robot that waits for Nav2 to start: the planner would take it to be stuck.</summary>
    public bool WantsPlan => IsActive && (IsHeard || given is null || HasMovedSincePlan);

    public bool IsGiveUpDue => given is not null && StalledSeconds >= timeout;

    public bool IsHeard => now.Subscribers.Current > 0;

    private double StalledSeconds => now.Time - progress.Time;

    private Pose2 Pose => now.Pose!.Value;

    private bool HasMovedSincePlan => !Pose.IsNear(plannedAt, NearTolerance, HeadingTolerance);

    public Pose2? Observe(Situation situation)
    {
        var hasNewSubscriber = situation.Subscribers.Total > now.Subscribers.Total;
        var wasHeard = IsHeard;
        now = situation;
        if (!now.IsLocalized)
            return Stop();
        if (owesStop)
        {
            owesStop = false;
            return Pose;
        }
        if (given is null)
            return null;
        var hasProgressed = (Pose.Position - progress.Position).Length >= ProgressRadius;
        var wasClockSetBack = StalledSeconds < 0;
        if (hasProgressed || wasClockSetBack || !wasHeard)
            RestartTimeout();
        // Nav2 may have been inactive, or have aborted. Only once, since a new goal also ends its recoveries.
        var repeats = !hasRepeated && StalledSeconds >= timeout / 2 && !IsGiveUpDue;
        hasRepeated |= repeats;
        return repeats || hasNewSubscriber ? given : null;
    }

    /// <returns>Whether the plan that is now asked for gives its goal up. That is so once for each time-out.</returns>
    public bool TakeGiveUp()
    {
        if (!IsGiveUpDue)
            return false;
        RestartTimeout();
        return true;
    }

    /// <summary>A plan has this goal.</summary>
    public Pose2? Follow(Pose2 goal)
    {
        if (!IsActive)
            return null;
        plannedAt = Pose;
        if (given is { } old && Serves(old, goal))
            return null;
        given = goal;
        RestartTimeout();
        return goal;
    }

    /// <summary>A plan says that nothing is left to see.</summary>
    public Pose2? Finish() => IsActive ? Leave(ExplorationState.Done) : null;

    public Pose2? Pause() => State == ExplorationState.Exploring ? Leave(ExplorationState.Paused) : null;

    public void Resume() => State = ExplorationState.Exploring;

    /// <summary>Nav2 has a user's goal in the place of ours, which a stop would override.</summary>
    public void YieldToUser()
    {
        given = null;
        owesStop = false;
        if (State == ExplorationState.Exploring)
            State = ExplorationState.Paused;
    }

    /// <summary>Takes back our goal, if Nav2 has one. The next plan may give another.</summary>
    public Pose2? Stop()
    {
        if (given is null)
            return null;
        given = null;
        owesStop = !now.IsLocalized;
        return now.Pose;
    }

    private Pose2? Leave(ExplorationState next)
    {
        State = next;
        return Stop();
    }

    /// <summary>Whether driving on to the old goal does for the new one.</summary>
    private bool Serves(Pose2 old, Pose2 goal) => (old.Position - Pose.Position).Length > Approach
        ? (old.Position - goal.Position).Length <= FarTolerance
        : old.IsNear(goal, NearTolerance, HeadingTolerance);

    private void RestartTimeout()
    {
        progress = (now.Time, Pose.Position);
        hasRepeated = false;
    }
}
