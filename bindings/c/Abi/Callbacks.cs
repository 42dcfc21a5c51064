using System.Collections.Concurrent;

namespace Rub.Native.Abi;

/// <summary>The caller's own functions: whether one is running, and which are no longer needed.</summary>
internal static unsafe class Callbacks
{
    private static readonly ConcurrentQueue<(nint Release, nint User)> Unused = [];

    [ThreadStatic]
    private static int depth;

    public static bool IsInside => depth > 0;

    /// <summary>A C function does not throw, so <see cref="Leave"/> always follows.</summary>
    public static void Enter() => depth++;

    public static void Leave() => depth--;

    /// <summary>
    /// The finalizer's thread must not call the caller, whose interpreter may be shutting down. So the next call does.
    /// </summary>
    public static void ReleaseLater(delegate* unmanaged<void*, void> release, void* user) =>
        Unused.Enqueue(((nint)release, (nint)user));

    public static void ReleaseUnused()
    {
        while (Unused.TryDequeue(out var unused))
        {
            Enter();
            ((delegate* unmanaged<void*, void>)unused.Release)((void*)unused.User);
            Leave();
        }
    }
}
