using System.Diagnostics;

namespace Rub.Host.Ros;

/// <summary>Keeps the node's plans from taking the time that its steps need.</summary>
internal static class PlanPacing
{
    // Planning takes at most one part in so many of the time.
    private const int PlanningShare = 5;

    private static readonly TimeSpan MinPause = TimeSpan.FromMilliseconds(250);

    /// <param name="started">The timestamp at which the last plan was asked for.</param>
    public static Task PauseAsync(long started, CancellationToken cancellation)
    {
        var pause = PlanningShare * Stopwatch.GetElapsedTime(started);
        return Task.Delay(pause > MinPause ? pause : MinPause, cancellation);
    }
}
