using System.Text;
using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats.Bags.Containers;

/// <summary>A ROS 1 bag, of format 2.0.</summary>
internal sealed class Ros1File(string path, Bag bag, LogProblems problems) : ChunkedFile(path, bag, problems)
{
    private const int Message = 2, FileHeader = 3, ChunkIndex = 4, Chunk = 5, Connection = 7;
    private const int IndexEntryBytes = 12, LongestHeader = 1 << 20;

    // Where the messages end; 0 if the recorder never said.
    private ulong indexStart;

    public static ReadOnlySpan<byte> Magic => "#ROSBAG V2.0\n"u8;

    protected override bool IsComplete(StreamSection file) => indexStart > 0 && (ulong)file.Consumed == indexStart;

    protected override void ReadRecord(StreamSection records)
    {
        var header = new HeaderFields(records.Part(records.Number(4)));
        var kind = header.Number("op");
        var size = records.Number(4);
        // Old recorders overstate the size of a chunk's index.
        var data = records.Part(kind == ChunkIndex ? IndexEntryBytes * header.Number("count") : size);
        switch (kind)
        {
            case FileHeader:
                indexStart = header.Number("index_pos");
                break;
            // A chunk's sizes are written last, so one that was being recorded has none.
            case Chunk when size == 0 && indexStart == 0:
                ReadChunk(new(records), header.Text("compression"), StreamSection.ToTheEnd);
                break;
            case Chunk:
                ReadChunk(data, header.Text("compression"), (uint)header.Number("size"));
                break;
            case Connection:
                Declare(
                    header.Number("conn"),
                    Bag.Declare(header.Text("topic"), new HeaderFields(data).Text("type"), RosSerialization.Ros1));
                break;
            case Message:
                var time = header.Number("time");
                ReadMessage(header.Number("conn"), (uint)time * Stamp.InSecond + (uint)(time >> 32), data);
                break;
        }
        data.Skip();
    }

    /// <summary>A list of name=value, each after its length.</summary>
    private sealed class HeaderFields(StreamSection section)
    {
        private readonly byte[] bytes = section.Rest(LongestHeader)
            ?? throw new InvalidDataException("a record's header is too long");

        public string Text(string name) => Encoding.UTF8.GetString(Find(name));

        public ulong Number(string name)
        {
            var digits = Find(name).ToArray();
            var number = 0UL;
            for (var at = int.Min(digits.Length, 8) - 1; at >= 0; at--)
                number = number << 8 | digits[at];
            return number;
        }

        private ReadOnlySpan<byte> Find(string name)
        {
            // They are laid out as a message's strings are.
            for (var fields = new FieldReader(bytes, RosSerialization.Ros1); ;)
            {
                var field = fields.Take(1, fields.Count(1));
                if (field.IndexOf((byte)'=') == name.Length && Ascii.Equals(field[..name.Length], name))
                    return field[(name.Length + 1)..];
            }
        }
    }
}
