namespace Rub.Actors.Storage.Sqlite;

/// <summary>
/// Watches the space on a store's disk. Deleting is a write too, so some is held back in a file and lent to deletions.
/// </summary>
internal sealed class DiskSpaceMonitor : IDisposable
{
    public const string ReserveFile = "reserve";

    private const long MaxReserve = 8 << 20;
    private const int DiskPerReserve = 16;

    private static readonly TimeSpan CheckInterval = TimeSpan.FromSeconds(1);

    private readonly Lock gate = new();
    private readonly DriveInfo disk;
    private readonly string reserve, probe;
    private readonly long reserveBytes;
    private readonly Action tidy;
    private readonly Timer timer;
    private bool hasReserve, isDisposed;
    private int loans;
    private volatile bool isFull;

    /// <param name="tidy">Frees what a failed write has left behind.</param>
    public DiskSpaceMonitor(string folder, Action tidy)
    {
        disk = new(folder);
        reserve = Path.Join(folder, ReserveFile);
        probe = Path.Join(folder, "probe");
        reserveBytes = long.Min(MaxReserve, disk.TotalSize / DiskPerReserve);
        this.tidy = tidy;
        Check(suspicious: true);
        timer = new(_ => Check(suspicious: false), null, CheckInterval, CheckInterval);
    }

    public bool IsFull => isFull;

    // The disk is full with less than this free, and has room again with twice as much.
    private long Margin => reserveBytes / 4;

    /// <param name="suspicious">Try a real file whatever the disk says is free, which does not count a quota.</param>
    public void Check(bool suspicious)
    {
        lock (gate)
        {
            if (isDisposed || loans > 0)
                return;
            var mayBeFull = suspicious || isFull || LooksFull();
            if (!mayBeFull)
                return;
            tidy();
            hasReserve = hasReserve || TakeReserve();
            isFull = !hasReserve || !TryAllocate(probe, 2 * Margin, FileOptions.DeleteOnClose);
        }
    }

    /// <summary>Frees the reserve if the disk is full, which it then stays until the loan is disposed.</summary>
    public IDisposable? LendReserve()
    {
        lock (gate)
        {
            Check(suspicious: true);
            if (!isFull)
                return null;
            if (TryAllocate(reserve, 0, FileOptions.DeleteOnClose))
                hasReserve = false;
            loans++;
            return new Loan(this);
        }
    }

    public void Dispose()
    {
        timer.Dispose();
        lock (gate)
            isDisposed = true;
    }

    private static bool TryAllocate(string path, long bytes, FileOptions options)
    {
        try
        {
            File.OpenHandle(path, FileMode.Create, FileAccess.Write, FileShare.None, options, bytes).Dispose();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    /// <returns>Whether all of it could be had. If not, it takes what it can.</returns>
    private bool TakeReserve()
    {
        const int Parts = 8;
        var parts = Parts;
        while (parts > 0 && !TryAllocate(reserve, reserveBytes / Parts * parts, FileOptions.None))
            parts--;
        return parts == Parts;
    }

    private bool LooksFull()
    {
        try
        {
            return disk.AvailableFreeSpace < Margin;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return true;
        }
    }

    private void Repay()
    {
        lock (gate)
        {
            loans--;
            Check(suspicious: true);
        }
    }

    private sealed class Loan(DiskSpaceMonitor monitor) : IDisposable
    {
        public void Dispose() => monitor.Repay();
    }
}
