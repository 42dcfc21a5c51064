using System.Diagnostics;
using Akka.Actor;
using Akka.Event;
using Rub.Perception;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Sites;

/// <summary>
/// Sends what one robot has seen to its site, outside its steps and one submap at a time. What is still to be sent
/// follows from the robot and the replica, so a failure only means that it is found again.
/// </summary>
/// <param name="robot">Gives its newest durable state.</param>
internal sealed class ContributionSender(string id, SiteReplica replica, Func<Robot> robot, ActorSystem system)
{
    // A full submap goes at the next look, and one that is not full at the next flush.
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan FlushInterval = TimeSpan.FromSeconds(2), MaxRetryDelay = TimeSpan.FromSeconds(8);

    private volatile string? unsent;

    // What was last found to have nothing to send; and the same with a flush.
    private (Robot Robot, ulong Incarnation)? looked, flushed;
    private long flushedAt = Stopwatch.GetTimestamp();
    private volatile bool isBehind = true;

    /// <summary>Why the last attempt failed; null if it did not.</summary>
    public string? Unsent => unsent;

    /// <summary>It may still have something for the site.</summary>
    public bool IsBehind => isBehind;

    public async Task RunAsync(CancellationToken cancellation)
    {
        var delay = LookInterval;
        while (!cancellation.IsCancellationRequested)
        {
            try
            {
                await SendAllAsync(cancellation);
                unsent = null;
                delay = LookInterval;
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                if (unsent is null && !cancellation.IsCancellationRequested)
                    system.Log.Warning(
                        "A contribution of robot {Robot} will be sent again. {Cause}", id, Problem.CauseOf(error));
                unsent = Problem.CauseOf(error);
                delay = TimeSpan.FromTicks(long.Min(2 * delay.Ticks, MaxRetryDelay.Ticks));
            }
            await Task.Delay(delay, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task SendAllAsync(CancellationToken cancellation)
    {
        if (replica.Copy is not { } copy)
            return;
        var state = (Robot: robot(), copy.Cursor.Incarnation);
        isBehind = state != flushed;
        var flush = Stopwatch.GetElapsedTime(flushedAt) >= FlushInterval;
        if (!isBehind || (state == looked && !flush) || replica.Fault is not null)
            return;
        while (await NextAsync(state.Robot, copy.Site, flush) is { } contribution)
        {
            await replica.ContributeAsync(contribution, cancellation);
            copy = replica.Copy!;
            // Without its verdict, the same would be sent over and over.
            if (!contribution.Scans.IsEmpty && !copy.Site.Has(contribution))
                throw new IOException("the site's verdict could not be fetched");
            if (contribution.Scans.IsEmpty)
                break;
        }
        looked = state;
        if (!flush)
            return;
        flushed = state;
        flushedAt = Stopwatch.GetTimestamp();
    }

    private Task<Contribution?> NextAsync(Robot state, Site site, bool flush) =>
        Background.Run(system, () => Contribution.Next(state, site, flush));
}
