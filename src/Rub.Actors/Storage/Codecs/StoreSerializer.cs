using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;
using Google.Protobuf;
using Rub.Perception.Persistence;

namespace Rub.Actors.Storage.Codecs;

/// <summary>An event or a snapshot.</summary>
internal interface IStored : IMessage;

internal sealed partial class RobotCreated : IStored;

internal sealed partial class ChangeApplied : IStored
{
    public bool IsStep => Amendment == 0 && Review == 0;
}

internal sealed partial class RobotDeleted : IStored;

internal sealed partial class RobotBase : IStored;

internal sealed partial class RobotSnapshot : IStored, IStoredState
{
    public int Step => FirstStep + Receipts.Count - 1;

    public int Amendments => ForgottenAmendments + AmendmentReceipts.Count;

    public long Changes => (long)Step + Amendments + Reviews;
}

internal sealed partial class CatalogChanged : IStored;

internal sealed partial class MapKept : IStored;

internal sealed partial class SiteBase : IStored;

internal sealed partial class SiteChanged : IStored;

/// <summary>
/// A record is its Protobuf encoding and then the CRC-32 of that, so that damage is found rather than believed.
/// </summary>
internal sealed class StoreSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    /// <summary>The newest stored format that this version reads, and the one that it writes.</summary>
    public const int Format = 3;

    public const int Id = 7301;

    // A type is written under the first of its manifests.
    private static readonly (string Manifest, Type Type, MessageParser Parser)[] Records =
    [
        ("change/2", typeof(ChangeApplied), ChangeApplied.Parser),
        ("created/2", typeof(RobotCreated), RobotCreated.Parser),
        ("base/2", typeof(RobotBase), RobotBase.Parser),
        ("snapshot/2", typeof(RobotSnapshot), RobotSnapshot.Parser),
        ("step/1", typeof(ChangeApplied), ChangeApplied.Parser),
        ("created/1", typeof(RobotCreated), RobotCreated.Parser),
        ("deleted/1", typeof(RobotDeleted), RobotDeleted.Parser),
        ("snapshot/1", typeof(RobotSnapshot), RobotSnapshot.Parser),
        ("catalog/1", typeof(CatalogChanged), CatalogChanged.Parser),
        ("map/3", typeof(MapKept), MapKept.Parser),
        ("site-base/3", typeof(SiteBase), SiteBase.Parser),
        ("site-change/3", typeof(SiteChanged), SiteChanged.Parser),
    ];

    public override int Identifier => Id;

    public override string Manifest(object o) => ManifestOf(o);

    public override byte[] ToBinary(object obj) => Encode((IMessage)obj);

    public override object FromBinary(byte[] bytes, string manifest) => Decode(bytes, manifest);

    public static string ManifestOf(object stored) => Records.First(record => record.Type == stored.GetType()).Manifest;

    /// <returns>Null for a record that does not hold a robot's settings.</returns>
    public static StoredSettings? SettingsIn(object? stored) => stored switch
    {
        RobotCreated created => created.Settings,
        RobotBase whole => whole.Robot?.Settings,
        RobotSnapshot snapshot => snapshot.Settings,
        _ => null,
    };

    public static byte[] Encode(IMessage message)
    {
        var bytes = new byte[message.CalculateSize() + sizeof(uint)];
        var content = bytes.AsSpan(..^sizeof(uint));
        message.WriteTo(content);
        BinaryPrimitives.WriteUInt32LittleEndian(bytes.AsSpan(content.Length), Crc32.HashToUInt32(content));
        return bytes;
    }

    public static IMessage Decode(byte[] bytes, string manifest)
    {
        var parser = Array.Find(Records, record => record.Manifest == manifest).Parser
            ?? throw new SerializationException($"a record of kind '{manifest}' is from a newer version of Rub");
        var length = bytes.Length - sizeof(uint);
        var isIntact = length >= 0
            && Crc32.HashToUInt32(bytes.AsSpan(0, length))
                == BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(length));
        if (!isIntact)
            throw new SerializationException($"a record of kind '{manifest}' is damaged: its checksum does not match");
        return parser.ParseFrom(bytes, 0, length);
    }
}
