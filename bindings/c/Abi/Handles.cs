using System.Collections.Concurrent;

namespace Rub.Native.Abi;

/// <summary>
/// The objects that callers hold. A handle is a number that is never used again, and not an address, so one that is
/// stale or made up is only an error.
/// </summary>
internal static class Handles
{
    private static readonly ConcurrentDictionary<nint, object> Live = [];

    // Far from the small numbers that a mistake might pass.
    private static long last = 1L << 32;

    public static nint Add(object target)
    {
        var handle = (nint)Interlocked.Increment(ref last);
        Live[handle] = target;
        return handle;
    }

    /// <exception cref="StatusException">It is no live handle of this type.</exception>
    public static T Get<T>(nint handle, string name)
        where T : class
    {
        if (Live.TryGetValue(handle, out var target))
            return target as T
                ?? throw new StatusException(Status.InvalidHandle, $"{name} is a handle of another type");
        throw NotLive(handle, name);
    }

    public static T? GetOptional<T>(nint handle, string name)
        where T : class => handle == 0 ? null : Get<T>(handle, name);

    public static void Free(nint handle)
    {
        if (handle == 0)
            return;
        if (!Live.TryRemove(handle, out var target))
            throw NotLive(handle, "the handle");
        (target as IDisposable)?.Dispose();
    }

    private static StatusException NotLive(nint handle, string name) =>
        new(Status.InvalidHandle, handle == 0 ? $"{name} is NULL" : $"{name} has been freed, or never was a handle");
}
