using System.Diagnostics;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Actors.Fleet;

/// <summary>Watches whether one robot's steps are answered as fast as it takes them.</summary>
/// <param name="budget">For a robot whose steps have no times.</param>
internal sealed class LagMonitor(TimeSpan budget)
{
    // So many steps are judged together, so that one large loop closure is no cause for alarm.
    private const int WindowSteps = 50;

    // It has caught up when it needs no more than this share of its time.
    private const double CaughtUp = 0.8;

    private int count;
    private double busySeconds;
    private double? firstTime;
    private long lastAnswer;
    private Retention? retained;

    /// <summary>What is wrong, and what to do; null while the robot keeps up.</summary>
    public string? Warning { get; private set; }

    /// <summary>Records a step, a plan or an intent that is being answered now.</summary>
    /// <param name="arrived">The <see cref="Stopwatch"/>'s time stamp of its request.</param>
    public void RecordAnswer(long arrived)
    {
        var started = long.Max(arrived, lastAnswer);
        lastAnswer = Stopwatch.GetTimestamp();
        RecordWork(Stopwatch.GetElapsedTime(started, lastAnswer));
    }

    public void RecordWork(TimeSpan took) => busySeconds += took.TotalSeconds;

    /// <summary>After the step's own work has been recorded.</summary>
    /// <param name="time">The step's own, in seconds.</param>
    public void RecordStep(double? time, SlamState after)
    {
        // The steps after a switch wait for all that leaves the belief, which says nothing of the steps to come.
        var retain = after.Options.Retain;
        retained ??= retain;
        if (retain != retained || ReducedMapPolicy.HasBacklog(after))
        {
            retained = retain;
            count = 0;
            busySeconds = 0;
            Warning = null;
            return;
        }
        if (count == 0)
            firstTime = time;
        count++;
        if (count < WindowSteps)
            return;
        Warning = WarningFor(busySeconds / WindowSteps, SecondsPerStep(time), retain);
        count = 0;
        busySeconds = 0;
    }

    /// <summary>By the steps' own times, if they have them and those advance.</summary>
    private double SecondsPerStep(double? lastTime)
    {
        if (firstTime is { } first && lastTime is { } last && last > first)
            return (last - first) / (WindowSteps - 1);
        return budget.TotalSeconds;
    }

    private string? WarningFor(double needed, double allowed, Retention retain)
    {
        var limit = Warning is null ? allowed : CaughtUp * allowed;
        if (needed <= limit)
            return null;
        var figures = FormattableString.Invariant($"takes {1000 * needed:0.#} ms, and has {1000 * allowed:0.###} ms");
        return $"falling behind: a step {figures}. {AdviceFor(retain)}";
    }

    private static string AdviceFor(Retention retain) => retain == Retention.All
        ? """It retains every pose; send the amendment {"retain":"map"}"""
        : "Send fewer steps or observations, or retain a shorter lag";
}
