using System.Diagnostics;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Those who wait for a robot's next event. Each asks for a page when it is ready for one, so nothing is ever queued
/// for a subscriber, and a slow one only falls behind.
/// </summary>
internal sealed class EventSubscribers(HistoryReader history)
{
    private const int PageSize = 100;

    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(10), PathLifetime = TimeSpan.FromSeconds(1);

    private readonly List<(PendingRequest Call, long Since)> parked = [];
    private PlanAnswer? plan;
    private long planNumber, plannedAt;

    public int Count => parked.Count;

    /// <summary>
    /// How long to wait for a request's answer. One for news is held on purpose while there is none.
    /// </summary>
    public static TimeSpan TimeoutOf(Request request, FleetSettings settings)
    {
        var isHeld = request is { Events.AtOnce: false } or { ReadSite.Wait: true };
        return settings.RequestTimeout + (isHeld ? 2 * MaxWait : TimeSpan.Zero);
    }

    public void Add(PendingRequest call, StoredRobot robot)
    {
        var page = Page(call.Request.Events, robot);
        var hasNews = page.Steps.Count > 0 || page is not { Plan: null, Amendment: null, Review: null };
        if (call.Request.Events.AtOnce || hasNews)
            call.Answer(new Reply { Events = page });
        else
            parked.Add((call, Stopwatch.GetTimestamp()));
    }

    public void Publish(StoredRobot robot, PlanAnswer? newPlan)
    {
        if (newPlan is not null)
        {
            plan = newPlan;
            // Not counted from zero, so that it differs from what a subscriber saw before the robot was last loaded.
            planNumber = Random.Shared.NextInt64(1, long.MaxValue);
            plannedAt = Stopwatch.GetTimestamp();
        }
        foreach (var (call, _) in parked)
            call.Answer(new Reply { Events = Page(call.Request.Events, robot) });
        parked.Clear();
    }

    /// <summary>
    /// An empty page tells a subscriber that the robot is still there, and makes one that has gone stop counting.
    /// </summary>
    public void ReleaseOld() => Release(MaxWait);

    public void Release(TimeSpan age = default)
    {
        var old = parked.TakeWhile(entry => Stopwatch.GetElapsedTime(entry.Since) >= age).Count();
        foreach (var (call, _) in parked[..old])
            call.Answer(new Reply { Events = new() { Next = call.Request.Events } });
        parked.RemoveRange(0, old);
    }

    private static int FirstStepOf(EventsQuery query, StoredRobot robot)
    {
        if (!query.HasAfter)
            return robot.Step;
        // An id from the future is of an earlier robot of this name.
        return int.Max(robot.Index.FirstStep, query.After > robot.Step ? 0 : query.After + 1);
    }

    private bool IsPlanCurrent(StoredRobot robot)
    {
        if (plan is null)
            return false;
        // A path is in the map's frame, so it is still of use after a few steps.
        var hasFreshPath = plan.Path is not null && Stopwatch.GetElapsedTime(plannedAt) < PathLifetime;
        return plan.Step > robot.Step || hasFreshPath;
    }

    private EventPage Page(EventsQuery query, StoredRobot robot)
    {
        var first = FirstStepOf(query, robot);
        var count = int.Min(PageSize, robot.Step + 1 - first);
        var isCaughtUp = first + count > robot.Step;
        var showsPlan = isCaughtUp && query.PlanSeen != planNumber && IsPlanCurrent(robot);
        var amended = isCaughtUp && query.AmendmentSeen != robot.Amendments.Last ? robot.AmendedAnswer : null;
        var reviewed = isCaughtUp && query.ReviewSeen != robot.Reviews ? robot.ReviewedAnswer : null;
        return new()
        {
            Steps = { history.Answers(robot, first, count) },
            Plan = showsPlan ? plan : null,
            Amendment = amended,
            Review = reviewed,
            Next = new()
            {
                After = first + count - 1,
                PlanSeen = showsPlan ? planNumber : query.PlanSeen,
                AmendmentSeen = amended?.Amendment ?? query.AmendmentSeen,
                ReviewSeen = reviewed is null ? query.ReviewSeen : robot.Reviews,
            },
        };
    }
}
