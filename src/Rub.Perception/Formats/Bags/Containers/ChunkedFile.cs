using K4os.Compression.LZ4.Streams;
using Rub.Perception.Formats.Text;
using ZstdSharp;

namespace Rub.Perception.Formats.Bags.Containers;

/// <summary>
/// What a ROS 1 bag and an MCAP share: records one after another, most of them in chunks that may be compressed.
/// They are read from the start and without the index, which a recorder that was killed has not written. The index is
/// asked only for channels, since one may be declared nowhere else but in a chunk that is damaged.
/// </summary>
internal abstract class ChunkedFile(string path, Bag bag, LogProblems problems)
{
    // In bytes. A chunk's messages wait until it has proved whole, unless they are more than this.
    private const int MaxHeld = 16 << 20, HeldOverhead = 32;

    private readonly List<(BagTopic Topic, long Recorded, byte[]? Bytes)> held = [];
    private readonly Dictionary<ulong, BagTopic> channels = [];
    private (int Count, long First) damagedChunks;
    private long heldBytes, undeclared, recordStart;
    private bool isInChunk, skipsChunks;
    private Lazy<Dictionary<ulong, BagTopic>> indexed = new([]);

    protected Bag Bag => bag;

    /// <summary>Whether all that the recorder meant to write of its messages has been read.</summary>
    protected abstract bool IsComplete(StreamSection file);

    /// <param name="file">After its first bytes, which say what it is.</param>
    /// <param name="readIndex">Gives <see cref="ReadIndex"/> of the same file.</param>
    public void Read(StreamSection file, Func<Dictionary<ulong, BagTopic>> readIndex)
    {
        indexed = new(readIndex);
        try
        {
            while (!IsComplete(file))
            {
                recordStart = file.Consumed;
                ReadRecord(file);
            }
        }
        catch (Exception error) when (IsDamage(error))
        {
            var fault = error is EndOfStreamException ? "is cut off" : $"is damaged ({error.Message.TrimEnd('.')})";
            problems.WarnOfFile(
                path, $"it {fault} in the record at byte {recordStart:N0}, and is read as far as it is whole");
        }
        Release();
        if (damagedChunks.Count > 0)
            problems.WarnOfFile(
                path,
                $"{LogProblems.Counted(damagedChunks.Count, "damaged chunk")} left out, "
                    + $"the first at byte {damagedChunks.First:N0}");
        if (undeclared > 0)
            problems.WarnOfFile(
                path, $"{LogProblems.Counted(undeclared, "message")} left out whose topic is not declared");
    }

    /// <summary>The channels that are declared outside the chunks.</summary>
    public Dictionary<ulong, BagTopic> ReadIndex(StreamSection file)
    {
        skipsChunks = true;
        try
        {
            while (true)
                ReadRecord(file);
        }
        catch (Exception error) when (IsDamage(error))
        {
            return channels;
        }
    }

    protected abstract void ReadRecord(StreamSection records);

    protected void Declare(ulong channel, BagTopic topic)
    {
        if (channels.Count >= Limits.Channels)
            throw new InvalidDataException("it has too many connections");
        channels[channel] = topic;
    }

    /// <param name="recorded">In nanoseconds.</param>
    protected void ReadMessage(ulong channel, long recorded, StreamSection data)
    {
        if (skipsChunks)
            return;
        var topic = TopicOf(channel);
        var bytes = data.Rest(topic?.Type is null ? -1 : Limits.MessageBytes);
        if (topic is null)
        {
            undeclared++;
            return;
        }
        held.Add((topic, recorded, bytes));
        heldBytes += HeldOverhead + (bytes?.Length ?? 0);
        if (!isInChunk || heldBytes > MaxHeld)
            Release();
    }

    /// <summary>
    /// A chunk that is cut off gives the messages that are whole. One that is damaged gives none, and the next is read.
    /// </summary>
    /// <param name="size">Unpacked.</param>
    /// <param name="checksum">The CRC-32 of that; 0 if there is none.</param>
    protected void ReadChunk(StreamSection packed, string compression, long size, uint checksum = 0)
    {
        if (skipsChunks)
        {
            packed.Skip();
            return;
        }
        if (isInChunk)
            throw new InvalidDataException("a chunk holds a chunk");
        isInChunk = true;
        try
        {
            using var unpacked = Unpack(packed, compression);
            var records = new StreamSection(unpacked, size) { Checksum = checksum == 0 ? null : new() };
            while (records.Remaining > 0)
                ReadRecord(records);
            // Compressions check their own sums at their ends.
            if (unpacked.ReadByte() >= 0 || (records.Checksum?.GetCurrentHashAsUInt32() ?? 0) != checksum)
                throw new InvalidDataException("a chunk is not what it claims");
            Release();
        }
        catch (Exception error) when (IsDamage(error))
        {
            if (size == StreamSection.ToTheEnd)
                throw new EndOfStreamException();
            packed.Skip();
            damagedChunks = (damagedChunks.Count + 1, damagedChunks.Count == 0 ? recordStart : damagedChunks.First);
            Forget();
        }
        finally
        {
            isInChunk = false;
        }
        packed.Skip();
    }

    /// <summary>The libraries that unpack trust their input, so damage shows as almost any error.</summary>
    private static bool IsDamage(Exception error) => error is not (InputException or OutOfMemoryException);

    private static Stream Unpack(StreamSection packed, string compression) => compression switch
    {
        "" or "none" => packed,
        "bz2" => new BufferedStream(new Bzip2Members(packed)),
        "lz4" => new BufferedStream(LZ4Stream.Decode(packed, leaveOpen: true, interactive: true)),
        "zstd" => new BufferedStream(new DecompressionStream(packed)),
        _ => throw new InvalidDataException("a chunk's compression is unknown"),
    };

    /// <summary>A damaged chunk may also have declared a channel, or its type, wrongly.</summary>
    private BagTopic? TopicOf(ulong channel)
    {
        var declared = channels.GetValueOrDefault(channel);
        if (declared is not null && damagedChunks.Count == 0)
            return declared;
        return indexed.Value.GetValueOrDefault(channel) ?? declared;
    }

    private void Release()
    {
        foreach (var (topic, recorded, bytes) in held)
            bag.Add(topic, recorded, bytes);
        Forget();
    }

    private void Forget()
    {
        held.Clear();
        heldBytes = 0;
    }
}
