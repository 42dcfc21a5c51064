using System.Diagnostics;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Actors.Fleet;

/// <summary>Watches whether one robot's steps are answered as fast as it takes them.</summary>
/// <param name="budget">For a robot whose steps have no times.</param>
internal sealed class LagMonitor(TimeSpan budget)
{
    // So many steps are judged together, so that one large loop closure is no cause for alarm.
    private const int Steps = 50;

    // It has caught up when it needs no more than this share of its time.
    private const double CaughtUp = 0.8;

    private int count;
    private double busySeconds;
    private double? firstTime;
    private long lastAnswer;
    private Retention? retained;

    /// <summary>What is wrong, and the cure; null while the robot keeps up.</summary>
    public string? Warning { get; private set; }

    /// <summary>Notes a step, a plan or an intent that is being answered now.</summary>
    /// <param name="arrived">The <see cref="Stopwatch"/>'s time stamp of its request.</param>
    public void RecordAnswer(long arrived)
    {
        var started = long.Max(arrived, lastAnswer);
        lastAnswer = Stopwatch.GetTimestamp();
        RecordWork(Stopwatch.GetElapsedTime(started, lastAnswer));
    }

    public void RecordWork(TimeSpan took) => busySeconds += took.TotalSeconds;

    /// <summary>After the step's own work has been noted.</summary>
    /// <param name="time">The step's own, in seconds.</param>
    public void RecordStep(double? time, SlamState after)
    {
        // The steps after a switch wait for all that leaves the belief, which says nothing of the steps to come.
        var retain = after.Options.Retain;
        if (retain != (retained ??= retain) || ReducedMapPolicy.HasBacklog(after))
        {
            retained = retain;
            count = 0;
            busySeconds = 0;
            Warning = null;
            return;
        }
        firstTime = count == 0 ? time : firstTime;
        if (++count < Steps)
            return;
        var needed = busySeconds / Steps;
        var allowed = time - firstTime is > 0 and var span ? span / (Steps - 1) : budget.TotalSeconds;
        count = 0;
        busySeconds = 0;
        Warning = needed <= (Warning is null ? allowed : CaughtUp * allowed)
            ? null
            : FormattableString.Invariant(
                $"falling behind: a step takes {1000 * needed:0.#} ms, and has {1000 * allowed:0.###} ms. ")
                + CureFor(retain);
    }

    private static string CureFor(Retention retain) => retain == Retention.All
        ? """It retains every pose; send the amendment {"retain":"map"}"""
        : "Send fewer steps or observations, or retain a shorter lag";
}
