using Google.Protobuf;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>One actor's documents, which it hands out in chunks that fit in any message.</summary>
internal sealed class DocumentShelf(ByteBudget budget)
{
    public const int ChunkBytes = 96 * 1024;

    private readonly Dictionary<long, Document> documents = [];

    /// <summary>
    /// Its owner closes a document this long after it was last read. Until then it is there for its other chunks, and
    /// a small one for whoever asks the same of the same state.
    /// </summary>
    public static TimeSpan Lifetime { get; } = TimeSpan.FromSeconds(10);

    public bool IsEmpty => documents.Count == 0;

    /// <returns>The first chunk of the document with this key; null if that has to be written.</returns>
    public Chunk? Reopen(object key)
    {
        if (documents.Values.FirstOrDefault(kept => kept.Key.Equals(key)) is { } document)
            return Start(document);
        foreach (var finished in documents.Values.Where(kept => kept.Readers <= 0).ToList())
            Close(finished.Number);
        return null;
    }

    /// <param name="key">Says what was asked, and of which state.</param>
    /// <returns>Its first chunk.</returns>
    /// <exception cref="ProblemException">There is no room for it.</exception>
    public Chunk Open(object key, byte[] content)
    {
        var lease = budget.NewLease();
        lease.Resize(content.Length);
        var document = new Document(Random.Shared.NextInt64(), key, content, lease);
        documents.Add(document.Number, document);
        return Start(document);
    }

    /// <exception cref="ProblemException">The document has been closed.</exception>
    public Chunk Read(ChunkQuery query) => documents.TryGetValue(query.Document, out var document)
        ? ChunkOf(document, query.Offset)
        : throw Problem.Unavailable(RefusalCode.Timeout, "the map was read too slowly").ToException();

    public void Close(long number)
    {
        if (documents.Remove(number, out var document))
            document.Lease.Dispose();
    }

    public void Clear()
    {
        foreach (var number in documents.Keys.ToList())
            Close(number);
    }

    private Chunk Start(Document document)
    {
        document.Readers++;
        return ChunkOf(document, 0);
    }

    private Chunk ChunkOf(Document document, int offset)
    {
        var content = document.Content.AsMemory(offset, int.Min(ChunkBytes, document.Content.Length - offset));
        if (offset + content.Length == document.Content.Length)
            document.Readers--;
        if (document.Readers <= 0 && ByteBudget.Counts(document.Content.Length))
            Close(document.Number);
        return new()
        {
            Document = document.Number,
            DocumentLength = document.Content.Length,
            Content = UnsafeByteOperations.UnsafeWrap(content),
        };
    }

    private sealed record Document(long Number, object Key, byte[] Content, ByteBudget.Lease Lease)
    {
        public int Readers { get; set; }
    }
}
