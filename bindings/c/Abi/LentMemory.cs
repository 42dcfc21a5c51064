using System.Runtime.InteropServices;

namespace Rub.Native.Abi;

/// <summary>
/// Copies that a caller may point into until their handle is freed. Pinned arrays would hasten full collections.
/// </summary>
internal sealed unsafe class LentMemory : IDisposable
{
    private readonly List<nint> blocks = [];

    /// <returns>The copy, which a zero follows.</returns>
    public T* Lend<T>(ReadOnlySpan<T> items)
        where T : unmanaged
    {
        var block = (T*)NativeMemory.Alloc((nuint)items.Length + 1, (nuint)sizeof(T));
        items.CopyTo(new(block, items.Length));
        block[items.Length] = default;
        lock (blocks)
            blocks.Add((nint)block);
        return block;
    }

    public RubMatrix Lend(double[,] matrix)
    {
        fixed (double* first = matrix)
            return new(Lend<double>(new(first, matrix.Length)), matrix.GetLength(0), matrix.GetLength(1));
    }

    public void Dispose()
    {
        lock (blocks)
        {
            foreach (var block in blocks)
                NativeMemory.Free((void*)block);
            blocks.Clear();
        }
    }
}
