using System.Diagnostics;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>
/// Whether this node may answer. One that was frozen wakes with robots that may have gone on elsewhere, and gossip takes
/// seconds to say so; its own clock says so at once.
/// </summary>
internal sealed class NodeStatus : IDisposable
{
    private readonly TimeSpan longestPause;
    private readonly Timer clock;
    private readonly TaskCompletionSource<string> expelled = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long lastAwake = Stopwatch.GetTimestamp();
    private volatile bool isUp;

    public NodeStatus(ClusterSettings settings)
    {
        longestPause = settings.LongestPause;
        clock = new(_ => CheckClock(), null, TimeSpan.Zero, longestPause / 20);
    }

    /// <summary>Ends, with the cause, when this node has to start afresh.</summary>
    public Task<string> Expelled => expelled.Task;

    public string? Obstacle
    {
        get
        {
            CheckClock();
            return Expelled.IsCompleted ? "this node has been cut off from the cluster"
                : isUp ? null : "this node has not joined the cluster yet";
        }
    }

    public void Admit() => isUp = true;

    public void Expel(string cause) => expelled.TrySetResult(cause);

    public void Dispose() => clock.Dispose();

    private void CheckClock()
    {
        var now = Stopwatch.GetTimestamp();
        var pause = Stopwatch.GetElapsedTime(Volatile.Read(ref lastAwake), now);
        if (isUp && pause > longestPause)
            Expel($"it stood still for {pause.TotalSeconds:F0} s");
        Volatile.Write(ref lastAwake, now);
    }
}
