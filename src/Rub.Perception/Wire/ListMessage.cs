using System.Collections;

namespace Rub.Perception.Wire;

/// <summary>A message whose only field is a list. It is that list too, so that JSON has it as an array.</summary>
internal abstract class ListMessage<T> : IReadOnlyCollection<T>
{
    public int Count => List.Count;

    protected abstract IList<T> List { get; }

    public IEnumerator<T> GetEnumerator() => List.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
