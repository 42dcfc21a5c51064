using System.Diagnostics;
using Akka.Actor;
using Akka.Event;
using Google.Protobuf;
using Rub.Actors.Wire;
using Rub.Perception.Persistence;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Sites;

/// <summary>Why a replica cannot follow its site at present.</summary>
/// <param name="IsMissing">The site's service has answered that there is no such site.</param>
/// <param name="IsSilent">A request is still without an answer, so it is no use waiting for another.</param>
internal sealed record SiteFault(string Cause, bool IsMissing = false, bool IsSilent = false);

/// <summary>
/// This process's copy of one site. It follows the site by long polls, and keeps what it has while that is out of
/// reach or deleted. Any thread may use it.
/// </summary>
internal sealed class SiteReplica : IDisposable
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(0.5), MaxRetryDelay = TimeSpan.FromSeconds(2);

    // A site answers a poll in less than half of this, even with no news.
    private static readonly TimeSpan MaxSilence = TimeSpan.FromSeconds(12);

    private readonly ISiteConnection connection;
    private readonly SiteMetrics metrics;
    private readonly ActorSystem system;
    private readonly CancellationTokenSource closing = new();
    private readonly CancellationToken closed;
    private readonly TaskCompletionSource tried = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock gate = new();
    private volatile SiteCopy? copy;
    private volatile SiteFault? fault;
    private long answeredAt;

    public SiteReplica(string id, ISiteConnection connection, SiteMetrics metrics, ActorSystem system)
    {
        Id = id;
        this.connection = connection;
        this.metrics = metrics;
        this.system = system;
        closed = closing.Token;
        Views = new(this, metrics, system, closed);
        _ = Task.Run(FollowAsync);
    }

    public string Id { get; }

    public SiteViews Views { get; }

    /// <summary>The newest version that is known; null until the site has answered.</summary>
    public SiteCopy? Copy => copy;

    /// <summary>Null while it follows the site.</summary>
    public SiteFault? Fault => fault;

    /// <summary>Since the site last answered; null if it has not yet.</summary>
    public TimeSpan? Silence => Volatile.Read(ref answeredAt) is var at and > 0 ? Stopwatch.GetElapsedTime(at) : null;

    /// <summary>Ends once the site has answered for the first time, or has failed to.</summary>
    public Task FirstAttempt => tried.Task;

    /// <summary>
    /// Fetches all that the site has acknowledged so far. It never throws: <see cref="Fault"/> says if it failed.
    /// </summary>
    /// <param name="patience">After this it ends, and the site counts as out of reach until it answers.</param>
    public Task CatchUpAsync(TimeSpan patience) => WithinAsync(patience, CatchUpAsync());

    /// <summary>Ends once the verdict is durable, and this replica has tried to fetch it.</summary>
    public async Task ContributeAsync(Contribution contribution, CancellationToken cancellation)
    {
        await connection.ContributeAsync(Id, contribution.Encode().ToByteString(), cancellation);
        await FetchAsync(wait: false);
    }

    public void Dispose()
    {
        lock (gate)
        {
            SetFault(null, isNews: false);
            closing.Cancel();
        }
        closing.Dispose();
    }

    private async Task CatchUpAsync()
    {
        // The whole site is fetched once, however many ask.
        if (!FirstAttempt.IsCompleted)
            await FirstAttempt;
        await FetchAsync(wait: false);
    }

    private async Task FollowAsync()
    {
        var delay = RetryDelay;
        while (!closed.IsCancellationRequested)
        {
            // After a fault it asks for an answer at once, which shows that the site is back.
            var fetched = FetchAsync(wait: Fault is null);
            await WithinAsync(MaxSilence, fetched);
            var hasAnswered = await fetched;
            tried.TrySetResult();
            if (!hasAnswered)
                await Task.Delay(delay, closed).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            delay = hasAnswered ? RetryDelay : TimeSpan.FromTicks(long.Min(2 * delay.Ticks, MaxRetryDelay.Ticks));
        }
    }

    private async Task WithinAsync(TimeSpan patience, Task fetch)
    {
        await fetch.WaitAsync(patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (gate)
        {
            var hasAnsweredAnother = Silence is { } silence && silence < patience;
            if (!fetch.IsCompleted && !hasAnsweredAnother)
                SetFault(new($"it has not answered within {patience.TotalSeconds} s", IsSilent: true));
        }
    }

    /// <returns>Whether the site has answered.</returns>
    private async Task<bool> FetchAsync(bool wait)
    {
        try
        {
            while (!await TryFetchAsync(wait))
                wait = false;
            return true;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            var isMissing = error is ProblemException { Problem.Code: var code } && code == RefusalCode.NoSuchSite.Name;
            lock (gate)
                SetFault(new(Problem.CauseOf(error), isMissing));
            return false;
        }
    }

    /// <returns>False if another fetch has changed the copy meanwhile, so that this answer does not fit.</returns>
    private async Task<bool> TryFetchAsync(bool wait)
    {
        var known = copy;
        var update = await connection.ChangesAsync(Id, known?.Cursor, wait, closed);
        var next = copy;
        if (next is null || !next.Cursor.Equals(update.Cursor))
            next = await Background.Run(system, () => SiteCopy.After(known, update), RubConfig.LoadingDispatcher);
        lock (gate)
        {
            if (!ReferenceEquals(copy, known) && !copy!.Cursor.Equals(next.Cursor))
                return false;
            if (ReferenceEquals(copy, known))
                copy = next;
            Volatile.Write(ref answeredAt, Stopwatch.GetTimestamp());
            SetFault(null);
        }
        Views.OnNews();
        return true;
    }

    /// <summary>Call it under the lock.</summary>
    private void SetFault(SiteFault? next, bool isNews = true)
    {
        if (closed.IsCancellationRequested)
            return;
        var before = fault;
        fault = next;
        metrics.SitesUnreachable((next is null ? 0 : 1) - (before is null ? 0 : 1));
        // A replica without a copy may only be for a robot that is about to be refused.
        if (!isNews || before?.IsMissing == next?.IsMissing || (copy is null && next is { IsMissing: true }))
            return;
        if (next is null)
            system.Log.Info("Site {Site} answers again", Id);
        else
            system.Log.Warning("Robots work on without news of site {Site}: {Cause}", Id, next.Cause);
    }
}
