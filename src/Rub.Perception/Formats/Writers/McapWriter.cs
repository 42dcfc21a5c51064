using System.IO.Hashing;
using System.Text;
using Rub.Perception.Formats.Bags.Containers;
using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats.Writers;

/// <summary>
/// Writes ROS 2 messages as an MCAP with an index. It is not compressed, so that every reader can open it.
/// </summary>
internal sealed class McapWriter : IDisposable
{
    private const int ChunkBytes = 1 << 20;

    private readonly BinaryWriter file;
    private readonly MemoryStream chunk = new();
    private readonly List<Channel> channels = [];
    private readonly List<byte[]> chunkIndexes = [];
    private (long First, long Last) chunkTimes;
    private long? firstTime;

    /// <param name="stream">At its start. It is left open.</param>
    public McapWriter(Stream stream)
    {
        file = new(stream, Encoding.UTF8, leaveOpen: true);
        file.Write(McapFile.Magic);
        file.Write(Record(McapRecord.Header, record => Text(record, "ros2", "rub")));
    }

    private long Position => file.BaseStream.Position;

    /// <summary>In the order of their stamps, none of which is negative.</summary>
    /// <param name="isLatched">A player is to offer the topic as transient-local, for those who join late.</param>
    public void Write(string topic, RosType type, Stamp stamp, byte[] message, bool isLatched = false)
    {
        var time = stamp.Nanoseconds;
        firstTime ??= time;
        chunkTimes = (chunk.Length == 0 ? time : chunkTimes.First, time);
        var channel = channels.Find(known => known.Topic == topic);
        if (channel is null)
        {
            channel = new((ushort)(channels.Count + 1), topic, type, isLatched);
            channels.Add(channel);
            chunk.Write([.. SchemaOf(channel), .. DeclarationOf(channel)]);
        }
        channel.InChunk.Add((time, chunk.Length));
        chunk.Write(Record(McapRecord.Message, record =>
        {
            record.Write(channel.Id);
            record.Write((uint)channel.Count++);
            Numbers(record, time, time);
            record.Write(message);
        }));
        if (chunk.Length >= ChunkBytes)
            CloseChunk();
    }

    /// <summary>Writes the summary, without which the file is not whole.</summary>
    public void Finish()
    {
        CloseChunk();
        file.Write(Record(McapRecord.DataEnd, record => record.Write(0u)));
        var summaryStart = Position;
        foreach (var record in channels.Select(SchemaOf).Concat(channels.Select(DeclarationOf)).Concat(chunkIndexes))
            file.Write(record);
        file.Write(Record(McapRecord.Statistics, WriteStatistics));
        file.Write(Record(McapRecord.Footer, record =>
        {
            Numbers(record, summaryStart, 0);
            record.Write(0u);
        }));
        file.Write(McapFile.Magic);
    }

    public void Dispose()
    {
        file.Dispose();
        chunk.Dispose();
    }

    private static byte[] Record(McapRecord kind, Action<BinaryWriter> write)
    {
        var content = Bytes(write);
        return [(byte)kind, .. Bytes(length => Numbers(length, content.Length)), .. content];
    }

    private static byte[] Bytes(Action<BinaryWriter> write)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        write(writer);
        return bytes.ToArray();
    }

    private static void Numbers(BinaryWriter record, params long[] numbers) => Array.ForEach(numbers, record.Write);

    private static void Sized(BinaryWriter record, byte[] content)
    {
        record.Write(content.Length);
        record.Write(content);
    }

    private static void Text(BinaryWriter record, params string[] texts) =>
        Array.ForEach(texts, text => Sized(record, Encoding.UTF8.GetBytes(text)));

    private static void ByChannel(BinaryWriter record, IEnumerable<(ushort Id, long Number)> entries) =>
        Sized(record, Bytes(map =>
        {
            foreach (var (id, number) in entries)
            {
                map.Write(id);
                map.Write(number);
            }
        }));

    /// <summary>Each channel has a schema of its own, under its own id.</summary>
    private static byte[] SchemaOf(Channel channel) => Record(McapRecord.Schema, record =>
    {
        record.Write(channel.Id);
        Text(record, channel.Type.FullName, "ros2msg", channel.Type.Schema);
    });

    private static byte[] DeclarationOf(Channel channel) => Record(McapRecord.Channel, record =>
    {
        record.Write(channel.Id);
        record.Write(channel.Id);
        Text(record, channel.Topic, "cdr");
        Sized(record, Bytes(metadata => Text(metadata, "offered_qos_profiles", QosOf(channel))));
    });

    /// <summary>
    /// Keep-last, reliable and without deadlines. Humble reads the policies only as rmw's numbers, and later versions
    /// read those too.
    /// </summary>
    private static string QosOf(Channel channel)
    {
        const int TransientLocal = 1, Volatile = 2;
        return $$"""
            - history: 1
              depth: 10
              reliability: 1
              durability: {{(channel.IsLatched ? TransientLocal : Volatile)}}
              deadline: {sec: 0, nsec: 0}
              lifespan: {sec: 0, nsec: 0}
              liveliness: 1
              liveliness_lease_duration: {sec: 0, nsec: 0}
              avoid_ros_namespace_conventions: false
            """;
    }

    private void WriteStatistics(BinaryWriter record)
    {
        record.Write(channels.Sum(channel => channel.Count));
        record.Write((ushort)channels.Count);
        // Channels, attachments, metadata and chunks.
        Array.ForEach([channels.Count, 0, 0, chunkIndexes.Count], record.Write);
        Numbers(record, firstTime ?? 0, chunkTimes.Last);
        ByChannel(record, channels.Select(channel => (channel.Id, channel.Count)));
    }

    private void CloseChunk()
    {
        if (chunk.Length == 0)
            return;
        var start = Position;
        var content = chunk.ToArray();
        file.Write(Record(McapRecord.Chunk, record =>
        {
            Numbers(record, chunkTimes.First, chunkTimes.Last, content.Length);
            record.Write(Crc32.HashToUInt32(content));
            Text(record, "");
            Numbers(record, content.Length);
            record.Write(content);
        }));
        var end = Position;
        List<(ushort, long)> indexes =
            [.. channels.Where(channel => channel.InChunk.Count > 0).Select(WriteMessageIndex)];
        chunkIndexes.Add(Record(McapRecord.ChunkIndex, record =>
        {
            Numbers(record, chunkTimes.First, chunkTimes.Last, start, end - start);
            ByChannel(record, indexes);
            Numbers(record, Position - end);
            Text(record, "");
            Numbers(record, content.Length, content.Length);
        }));
        chunk.SetLength(0);
    }

    private (ushort Channel, long Start) WriteMessageIndex(Channel channel)
    {
        var start = Position;
        file.Write(Record(McapRecord.MessageIndex, record =>
        {
            record.Write(channel.Id);
            Sized(
                record, Bytes(entries => channel.InChunk.ForEach(entry => Numbers(entries, entry.Time, entry.Offset))));
        }));
        channel.InChunk.Clear();
        return (channel.Id, start);
    }

    private sealed record Channel(ushort Id, string Topic, RosType Type, bool IsLatched)
    {
        public long Count { get; set; }

        public List<(long Time, long Offset)> InChunk { get; } = [];
    }
}
