using System.Runtime.CompilerServices;

namespace Rub.Math.Collections;

/// <summary>For working arrays that are reused from call to call.</summary>
internal static class Buffers
{
    /// <summary>Makes the array at least this long, keeping its items.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Grow<T>(ref T[] array, int length)
    {
        if (array.Length < length)
            Array.Resize(ref array, int.Max(length, 2 * array.Length));
    }

    public static void Fill<T>(ref T[] array, int length, T value)
    {
        Grow(ref array, length);
        array.AsSpan(0, length).Fill(value);
    }
}

/// <summary>Each thread's own instance of a class that holds working arrays.</summary>
internal static class PerThread<T>
    where T : class, new()
{
    [ThreadStatic]
    private static T? instance;

    public static T Instance => instance ??= new();
}
