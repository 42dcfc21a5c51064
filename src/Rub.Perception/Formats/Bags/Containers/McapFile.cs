using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats.Bags.Containers;

/// <summary>The kinds of record in an MCAP that Rub reads or writes.</summary>
internal enum McapRecord : byte
{
    Header = 0x01,
    Footer = 0x02,
    Schema = 0x03,
    Channel = 0x04,
    Message = 0x05,
    Chunk = 0x06,
    MessageIndex = 0x07,
    ChunkIndex = 0x08,
    Statistics = 0x0B,
    DataEnd = 0x0F,
}

/// <summary>An MCAP, whose messages are ROS 2's or ROS 1's.</summary>
internal sealed class McapFile(string path, Bag bag, LogProblems problems) : ChunkedFile(path, bag, problems)
{
    private readonly Dictionary<ulong, string> types = [];
    private bool hasEnded;

    public static ReadOnlySpan<byte> Magic =>
        [0x89, (byte)'M', (byte)'C', (byte)'A', (byte)'P', (byte)'0', (byte)'\r', (byte)'\n'];

    protected override bool IsComplete(StreamSection file) => hasEnded;

    protected override void ReadRecord(StreamSection records)
    {
        var kind = (McapRecord)records.Number(1);
        var record = records.Part(records.Number(8));
        switch (kind)
        {
            case 0:
                throw new InvalidDataException("zeros stand where a record should");
            case McapRecord.Schema:
                types[record.Number(2)] = RosNames.Clean(record.Text());
                break;
            case McapRecord.Channel:
                ReadChannel(record);
                break;
            case McapRecord.Message:
                var channel = record.Number(2);
                _ = record.Number(4); // The sequence number.
                var recorded = record.Number(8);
                _ = record.Number(8); // The time of publishing.
                ReadMessage(channel, (long)recorded, record);
                break;
            case McapRecord.Chunk:
                // After the times of its first and last messages.
                record.Part(16).Skip();
                var size = record.Number(8);
                var checksum = record.Number(4);
                var compression = record.Text();
                ReadChunk(
                    record.Part(record.Number(8)),
                    compression,
                    (long)ulong.Min(size, StreamSection.ToTheEnd - 1),
                    (uint)checksum);
                break;
            case McapRecord.DataEnd or McapRecord.Footer:
                hasEnded = record.Remaining == (kind == McapRecord.Footer ? 20 : 4);
                break;
        }
        record.Skip();
    }

    private void ReadChannel(StreamSection record)
    {
        var channel = record.Number(2);
        var schema = record.Number(2);
        var topic = record.Text();
        RosSerialization? serialization =
            record.Text() switch { "cdr" => RosSerialization.Cdr, "ros1" => RosSerialization.Ros1, _ => null };
        Declare(channel, Bag.Declare(topic, types.GetValueOrDefault(schema, "unknown"), serialization));
    }
}
