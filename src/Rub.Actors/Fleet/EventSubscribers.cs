using System.Diagnostics;
using Rub.Actors.Storage;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Those who wait for a robot's next event. Each asks for a page when it is ready for one, so nothing is ever queued
/// for a subscriber, and a slow one only falls behind.
/// </summary>
internal sealed class EventSubscribers(HistoryReader annals)
{
    private const int PageSize = 100;

    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(10), WayLifetime = TimeSpan.FromSeconds(1);

    private readonly List<(PendingRequest Call, long Since)> parked = [];
    private PlanAnswer? plan;
    private long planNumber, planned;

    public int Count => parked.Count;

    /// <summary>
    /// How long to wait for a request's answer. One for events is held on purpose while there are none.
    /// </summary>
    public static TimeSpan TimeoutOf(Request request, FleetSettings settings) =>
        settings.RequestTimeout + (request.Events is { AtOnce: false } ? 2 * LongestWait : TimeSpan.Zero);

    public void Add(PendingRequest call, StoredRobot robot)
    {
        var page = Page(call.Request.Events, robot);
        if (call.Request.Events.AtOnce
            || page.Steps.Count > 0
            || page.Plan is not null
            || (page.Amendment ?? page.Review) is not null)
            call.Answer(new Reply { Events = page });
        else
            parked.Add((call, Stopwatch.GetTimestamp()));
    }

    public void Publish(StoredRobot robot, PlanAnswer? made)
    {
        // Not counted from zero, so that it differs from what a subscriber saw before the robot was last loaded.
        if (made is not null)
            (plan, planNumber, planned) = (made, Random.Shared.NextInt64(1, long.MaxValue), Stopwatch.GetTimestamp());
        foreach (var (call, _) in parked)
            call.Answer(new Reply { Events = Page(call.Request.Events, robot) });
        parked.Clear();
    }

    /// <summary>
    /// An empty page tells a subscriber that the robot is still there, and makes one that has gone stop counting.
    /// </summary>
    public void ReleaseOld() => Release(LongestWait);

    public void Release(TimeSpan age = default)
    {
        var old = parked.TakeWhile(entry => Stopwatch.GetElapsedTime(entry.Since) >= age).Count();
        foreach (var (call, _) in parked[..old])
            call.Answer(new Reply { Events = new() { Next = call.Request.Events } });
        parked.RemoveRange(0, old);
    }

    private EventPage Page(EventsQuery query, StoredRobot robot)
    {
        // An id from the future is of an earlier robot of this name.
        var first = !query.HasAfter
            ? robot.Step
            : int.Max(robot.Index.FirstStep, query.After > robot.Step ? 0 : query.After + 1);
        var count = int.Min(PageSize, robot.Step + 1 - first);
        // A way is in the map's frame, so it is still of use after a few steps.
        var isPlanCurrent = plan?.Step > robot.Step
            || (plan?.Path is not null && Stopwatch.GetElapsedTime(planned) < WayLifetime);
        var showsPlan = first + count > robot.Step && query.PlanSeen != planNumber && isPlanCurrent;
        var amended = first + count > robot.Step && query.AmendmentSeen != robot.Amendments.Last
            ? robot.AmendedAnswer
            : null;
        var reviewed = first + count > robot.Step && query.ReviewSeen != robot.Reviews ? robot.ReviewedAnswer : null;
        return new()
        {
            Steps = { annals.Answers(robot, first, count) },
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
