namespace Rub.Math.Collections;

/// <summary>
/// Numbers objects for the life of the process, so that a struct can name one and still be unmanaged. Reading takes no
/// lock.
/// </summary>
/// <param name="what">The objects' name in the plural, for the error.</param>
internal sealed class Registry<T>(string what)
{
    private const int Capacity = ushort.MaxValue;

    private readonly Lock adding = new();
    private volatile T[] items = [];

    public T this[int number] => items[number];

    /// <exception cref="InvalidOperationException">The numbers have run out.</exception>
    public ushort Add(T item)
    {
        lock (adding)
        {
            if (items.Length == Capacity)
                throw new InvalidOperationException(
                    $"a process can have {Capacity} {what}; make each once, and share it");
            items = [.. items, item];
            return (ushort)(items.Length - 1);
        }
    }
}
