using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Rub.Perception.Formats.Bags;

/// <summary>One message as it was recorded.</summary>
/// <param name="Recorded">In nanoseconds.</param>
internal readonly record struct RecordedMessage(int Number, long Recorded, ReadOnlyMemory<byte> Bytes);

/// <summary>
/// The messages that Rub may use, set aside by topic in a temporary file. So a bag is unpacked once, however large its
/// images are; and topics can be read side by side, however the recorder has ordered them.
/// </summary>
internal sealed class MessageSpool
{
    private const int BlockBytes = 1 << 16, HeaderBytes = 16;

    private readonly Dictionary<BagTopic, TopicBlocks> byTopic = [];

    // It has no name once it is open, and goes when this does.
    private SafeFileHandle? file;
    private long length;

    /// <exception cref="InputException">The temporary file cannot be written.</exception>
    public void Add(BagTopic topic, RecordedMessage message)
    {
        if (!byTopic.TryGetValue(topic, out var stored))
        {
            stored = new();
            byTopic[topic] = stored;
        }
        Span<byte> header = stackalloc byte[HeaderBytes];
        MemoryMarshal.Write(header, message.Number);
        MemoryMarshal.Write(header[4..], message.Bytes.Length);
        MemoryMarshal.Write(header[8..], message.Recorded);
        stored.Newest.AddRange(header);
        stored.Newest.AddRange(message.Bytes.Span);
        if (stored.Newest.Count < BlockBytes)
            return;
        Write(CollectionsMarshal.AsSpan(stored.Newest));
        stored.Blocks.Add((length, stored.Newest.Count));
        length += stored.Newest.Count;
        stored.Newest.Clear();
    }

    /// <summary>In the order in which they were added.</summary>
    public IEnumerable<RecordedMessage> Read(BagTopic topic)
    {
        if (!byTopic.TryGetValue(topic, out var stored))
            yield break;
        foreach (var block in stored.Blocks.Select(ReadBlock).Append([.. stored.Newest]))
        {
            for (var at = 0; at < block.Length;)
            {
                var size = BitConverter.ToInt32(block, at + 4);
                yield return new(
                    BitConverter.ToInt32(block, at),
                    BitConverter.ToInt64(block, at + 8),
                    new(block, at + HeaderBytes, size));
                at += HeaderBytes + size;
            }
        }
    }

    private byte[] ReadBlock((long Offset, int Size) extent)
    {
        var block = new byte[extent.Size];
        return RandomAccess.Read(file!, block, extent.Offset) == block.Length
            ? block
            : throw new IOException("a temporary file was cut");
    }

    private void Write(ReadOnlySpan<byte> block)
    {
        try
        {
            file ??= BagTempFiles.Open();
            RandomAccess.Write(file, block, length);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw BagTempFiles.Explain(error);
        }
    }

    private sealed class TopicBlocks
    {
        public List<(long Offset, int Size)> Blocks { get; } = [];

        public List<byte> Newest { get; } = [];
    }
}
