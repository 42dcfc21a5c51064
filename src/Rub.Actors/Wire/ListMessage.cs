using System.Collections;
using System.Text.Json;

namespace Rub.Actors.Wire;

/// <summary>A message whose only field is a list. It is that list too, so that JSON has it as an array.</summary>
internal abstract class ListMessage<T> : ICollection<T>
{
    public int Count => List.Count;

    public bool IsReadOnly => false;

    protected abstract IList<T> List { get; }

    public void Add(T item) => List.Add(item ?? throw new JsonException());

    public void Clear() => List.Clear();

    public bool Contains(T item) => List.Contains(item);

    public void CopyTo(T[] array, int arrayIndex) => List.CopyTo(array, arrayIndex);

    public bool Remove(T item) => List.Remove(item);

    public IEnumerator<T> GetEnumerator() => List.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
