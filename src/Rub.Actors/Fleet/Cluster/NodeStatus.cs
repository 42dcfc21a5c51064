using System.Diagnostics;

namespace Rub.Actors.Fleet.Cluster;

internal sealed record Eviction(string Cause, bool CanHandOver);

/// <summary>
/// Whether this node may answer. One that was frozen wakes with robots that may have gone on elsewhere, and gossip
/// takes seconds to say so; its own clock says so at once.
/// </summary>
internal sealed class NodeStatus : IDisposable
{
    private readonly TimeSpan maxPause;
    private readonly TaskCompletionSource<Eviction> evicted = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long lastAwake = Stopwatch.GetTimestamp();
    private volatile bool isUp, isInMinority, isDisposed;

    public NodeStatus(ClusterSettings settings)
    {
        maxPause = settings.MaxPause;
        // A timer would wait for the thread pool, and take a busy node for a frozen one.
        new Thread(WatchClock) { IsBackground = true, Name = "node clock" }.Start();
    }

    /// <summary>Ends when this node has to start afresh.</summary>
    public Task<Eviction> Evicted => evicted.Task;

    /// <summary>It reaches only a minority, so the others are about to take its robots.</summary>
    public bool IsInMinority { get => isInMinority; set => isInMinority = value; }

    public string? NotReadyReason
    {
        get
        {
            CheckClock();
            if (Evicted.IsCompleted || isInMinority)
                return "this node has been cut off from the cluster";
            return isUp ? null : "this node has not joined the cluster yet";
        }
    }

    public void MarkUp() => isUp = true;

    public void Evict(string cause) => evicted.TrySetResult(new(cause, CanHandOver: false));

    /// <summary>For a node that is still in touch with the others.</summary>
    public void Leave(string cause) => evicted.TrySetResult(new(cause, CanHandOver: true));

    public void Dispose() => isDisposed = true;

    private void WatchClock()
    {
        while (!isDisposed)
        {
            CheckClock();
            Thread.Sleep(maxPause / 20);
        }
    }

    private void CheckClock()
    {
        var now = Stopwatch.GetTimestamp();
        var pause = Stopwatch.GetElapsedTime(Volatile.Read(ref lastAwake), now);
        // After a short pause it may still be a member,
        // and would have to be missed all over again if it only went silent.
        if (isUp && pause > maxPause)
            evicted.TrySetResult(
                new($"it stood still for {pause.TotalSeconds:F0} s", CanHandOver: pause < 2 * maxPause));
        Volatile.Write(ref lastAwake, now);
    }
}
