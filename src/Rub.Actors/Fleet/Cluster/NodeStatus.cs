using System.Diagnostics;

namespace Rub.Actors.Fleet.Cluster;

internal sealed record Eviction(string Cause, bool CanHandOver);

/// <summary>
/// Whether this node may answer. One that was frozen wakes with robots that may have gone on elsewhere, and gossip
/// takes seconds to say so; its own clock says so at once.
/// </summary>
internal sealed class NodeStatus : IDisposable
{
    private readonly TimeSpan longestPause;
    private readonly TaskCompletionSource<Eviction> expelled = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long lastAwake = Stopwatch.GetTimestamp();
    private volatile bool isUp, isOutnumbered, isDisposed;

    public NodeStatus(ClusterSettings settings)
    {
        longestPause = settings.MaxPause;
        // A timer would wait for the thread pool, and take a busy node for a frozen one.
        new Thread(KeepTime) { IsBackground = true, Name = "node clock" }.Start();
    }

    /// <summary>Ends when this node has to start afresh.</summary>
    public Task<Eviction> Evicted => expelled.Task;

    /// <summary>It reaches only a minority, so the others are about to take its robots.</summary>
    public bool IsInMinority { get => isOutnumbered; set => isOutnumbered = value; }

    public string? NotReadyReason
    {
        get
        {
            CheckClock();
            return Evicted.IsCompleted || isOutnumbered ? "this node has been cut off from the cluster"
                : isUp ? null : "this node has not joined the cluster yet";
        }
    }

    public void MarkUp() => isUp = true;

    public void Evict(string cause) => expelled.TrySetResult(new(cause, CanHandOver: false));

    /// <summary>For a node that is still in touch with the others.</summary>
    public void Leave(string cause) => expelled.TrySetResult(new(cause, CanHandOver: true));

    public void Dispose() => isDisposed = true;

    private void KeepTime()
    {
        for (; !isDisposed; Thread.Sleep(longestPause / 20))
            CheckClock();
    }

    private void CheckClock()
    {
        var now = Stopwatch.GetTimestamp();
        var pause = Stopwatch.GetElapsedTime(Volatile.Read(ref lastAwake), now);
        // After a short pause it may still be a member,
        // and would have to be missed all over again if it only went silent.
        if (isUp && pause > longestPause)
            expelled.TrySetResult(
                new($"it stood still for {pause.TotalSeconds:F0} s", CanHandOver: pause < 2 * longestPause));
        Volatile.Write(ref lastAwake, now);
    }
}
