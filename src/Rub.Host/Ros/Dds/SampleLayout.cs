using System.Runtime.InteropServices;
using System.Text;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros.Dds;

/// <summary>A number, a string, or an array or a sequence of those; or a sequence of structures.</summary>
/// <param name="Size">Of a number, in bytes; 0 for a string.</param>
/// <param name="Count">1 for no array, and null for a sequence.</param>
internal sealed record SampleMember(int Size, int? Count = 1, SampleLayout? Element = null)
{
    public static SampleMember Text { get; } = new(0);

    public static SampleMember SequenceOf(params SampleMember[] element) => new(0, null, new(element));
}

/// <summary>
/// A type as the C structure that Cyclone wants to be given, and the operation codes that describe that to it.
/// Structures within structures are flattened, which changes nothing on the wire.
/// </summary>
internal sealed unsafe class SampleLayout
{
    // From dds_opcodes.h: the operations, and the kinds of member after those of numbers.
    private const uint Return = 0, Address = 1 << 24, Text = 5, Sequence = 7, Array = 8, Structure = 10;

    // The words of an operation on a sequence of structures, after which those of its element stand.
    private const int SequenceWords = 4;

    private const int Alignment = 8;

    private readonly List<(SampleMember Member, int Offset)> members = [];
    private readonly int size;

    public SampleLayout(IEnumerable<SampleMember> all)
    {
        foreach (var member in all)
        {
            var (alignment, length) = member switch
            {
                { Count: null } => (nint.Size, sizeof(NativeSequence)),
                { Size: 0 } => (nint.Size, nint.Size),
                _ => (member.Size, member.Size * member.Count.Value),
            };
            members.Add((member, RoundedUp(size, alignment)));
            size = members[^1].Offset + length;
        }
        size = RoundedUp(size, Alignment);
    }

    public static SampleLayout Of(RosType type) => new(MembersOf(type.Name));

    /// <param name="typeName">As DDS has it.</param>
    public int CreateTopic(int participant, string name, string typeName)
    {
        uint[] operations = [.. Operations()];
        fixed (uint* first = operations)
        fixed (byte* type = Encoding.UTF8.GetBytes(typeName + "\0"), nothing = "\0"u8)
        {
            var descriptor = new Cyclone.TopicDescriptor
            {
                Size = (uint)size,
                Alignment = Alignment,
                TypeName = type,
                OperationCount = (uint)operations.Length,
                Operations = first,
                Description = nothing,
            };
            return Cyclone.Checked(Cyclone.CreateTopic(participant, descriptor, name, 0, 0), $"make the topic {name}");
        }
    }

    /// <param name="message">In little-endian CDR.</param>
    /// <returns>Cyclone's result.</returns>
    public int Write(int writer, ReadOnlySpan<byte> message)
    {
        List<nint> allocated = [];
        try
        {
            var fields = new FieldReader(message, RosSerialization.Cdr);
            var sample = Allocate(size, allocated);
            Fill(sample, ref fields, allocated);
            return Cyclone.Write(writer, sample);
        }
        finally
        {
            allocated.ForEach(block => NativeMemory.Free((void*)block));
        }
    }

    private static int RoundedUp(int number, int multiple) => (number + multiple - 1) / multiple * multiple;

    private static IEnumerable<RosField> FieldsOf(string type)
    {
        if (type == BoolMessage.Type.Name)
            return BoolMessage.Fields;
        return type == CostmapFilterInfo.Type.Name ? CostmapFilterInfo.Fields : RosType.FieldsOf(type);
    }

    private static IEnumerable<SampleMember> MembersOf(string type) =>
        FieldsOf(type).SelectMany(field => field switch
        {
            { IsMessage: true, Count: null } => [SampleMember.SequenceOf([.. MembersOf(field.Type)])],
            { IsMessage: true } => MembersOf(field.Type),
            { Type: "string" } => [SampleMember.Text],
            _ => [new SampleMember(BytesOf(field.Type), field.Count)],
        });

    /// <summary>A number's type ends in its bits.</summary>
    private static int BytesOf(string numberType)
    {
        var bits = numberType.AsSpan(numberType.AsSpan().IndexOfAnyInRange('0', '9'));
        return int.Parse(bits, provider: null) / 8;
    }

    private static byte* Allocate(int length, List<nint> allocated)
    {
        allocated.Add((nint)NativeMemory.AllocZeroed((nuint)length));
        return (byte*)allocated[^1];
    }

    private static byte* Copy(ReadOnlySpan<byte> bytes, List<nint> allocated)
    {
        var copy = Allocate(bytes.Length, allocated);
        bytes.CopyTo(new(copy, bytes.Length));
        return copy;
    }

    private static uint Operation(uint kind, uint elementKind = 0) => Address | kind << 16 | elementKind << 8;

    private IEnumerable<uint> Operations() =>
        members.SelectMany(entry => OperationsOf(entry.Member, (uint)entry.Offset)).Append(Return);

    private static uint[] OperationsOf(SampleMember member, uint offset)
    {
        var kind = member.Size == 0 ? Text : uint.Log2((uint)member.Size) + 1;
        uint[] element = [.. member.Element?.Operations() ?? []];
        // How far on the next member's operation is, and the element's first.
        var jumps = (uint)(SequenceWords + element.Length) << 16 | SequenceWords;
        return member switch
        {
            { Element.size: var stride } => [Operation(Sequence, Structure), offset, (uint)stride, jumps, .. element],
            { Count: null } => [Operation(Sequence, kind), offset],
            { Count: 1 } => [Operation(kind), offset],
            _ => [Operation(Array, kind), offset, (uint)member.Count],
        };
    }

    private void Fill(byte* sample, ref FieldReader fields, List<nint> allocated)
    {
        foreach (var (member, offset) in members)
        {
            var address = sample + offset;
            if (member.Count is null)
                *(NativeSequence*)address = ReadSequence(member, ref fields, allocated);
            else if (member.Size == 0)
                *(byte**)address = Copy(fields.Take(1, fields.Count(1)), allocated);
            else
                fields.Take(member.Size, member.Count.Value).CopyTo(new(address, size - offset));
        }
    }

    private static NativeSequence ReadSequence(SampleMember member, ref FieldReader fields, List<nint> allocated)
    {
        var count = fields.Count(1);
        if (member.Element is not { } element)
            return new(count, Copy(fields.Take(member.Size, count), allocated));
        var buffer = Allocate(count * element.size, allocated);
        for (var at = 0; at < count; at++)
            element.Fill(buffer + at * element.size, ref fields, allocated);
        return new(count, buffer);
    }

    /// <summary>dds_sequence_t, whose buffer stays ours.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 24)]
    private readonly struct NativeSequence(int count, byte* buffer)
    {
        public readonly int Capacity = count, Length = count;
        public readonly byte* Buffer = buffer;
    }
}
