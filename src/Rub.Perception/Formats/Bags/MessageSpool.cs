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
    private const int BlockBytes = 1 << 16, HeadingBytes = 16;

    private readonly Dictionary<BagTopic, Shelf> shelves = [];

    // It has no name once it is open, and goes when this does.
    private SafeFileHandle? file;
    private long length;

    /// <exception cref="InputException">The temporary file cannot be written.</exception>
    public void Add(BagTopic topic, RecordedMessage message)
    {
        var shelf = CollectionsMarshal.GetValueRefOrAddDefault(shelves, topic, out _) ??= new();
        Span<byte> heading = stackalloc byte[HeadingBytes];
        MemoryMarshal.Write(heading, message.Number);
        MemoryMarshal.Write(heading[4..], message.Bytes.Length);
        MemoryMarshal.Write(heading[8..], message.Recorded);
        shelf.Newest.AddRange(heading);
        shelf.Newest.AddRange(message.Bytes.Span);
        if (shelf.Newest.Count < BlockBytes)
            return;
        Write(CollectionsMarshal.AsSpan(shelf.Newest));
        shelf.Blocks.Add((length, shelf.Newest.Count));
        length += shelf.Newest.Count;
        shelf.Newest.Clear();
    }

    /// <summary>In the order in which they were added.</summary>
    public IEnumerable<RecordedMessage> Read(BagTopic topic)
    {
        if (!shelves.TryGetValue(topic, out var shelf))
            yield break;
        foreach (var block in shelf.Blocks.Select(ReadBlock).Append([.. shelf.Newest]))
        {
            for (var at = 0; at < block.Length;)
            {
                var size = BitConverter.ToInt32(block, at + 4);
                yield return new(
                    BitConverter.ToInt32(block, at),
                    BitConverter.ToInt64(block, at + 8),
                    new(block, at + HeadingBytes, size));
                at += HeadingBytes + size;
            }
        }
    }

    private byte[] ReadBlock((long Offset, int Size) place)
    {
        var block = new byte[place.Size];
        return RandomAccess.Read(file!, block, place.Offset) == block.Length
            ? block
            : throw new IOException("a temporary file was cut");
    }

    private void Write(ReadOnlySpan<byte> block)
    {
        try
        {
            RandomAccess.Write(file ??= BagTempFiles.Open(), block, length);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw BagTempFiles.Explain(error);
        }
    }

    private sealed class Shelf
    {
        public List<(long Offset, int Size)> Blocks { get; } = [];

        public List<byte> Newest { get; } = [];
    }
}
