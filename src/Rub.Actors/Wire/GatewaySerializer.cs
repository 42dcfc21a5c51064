using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;
using Google.Protobuf;

namespace Rub.Actors.Wire;

/// <summary>Requests and replies as Protobuf.</summary>
internal sealed class GatewaySerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    private const string RequestManifest = "request/1", ReplyManifest = "reply/1";

    public override int Identifier => 7302;

    public override string Manifest(object o) => o is Request ? RequestManifest : ReplyManifest;

    public override byte[] ToBinary(object obj) => ((IMessage)obj).ToByteArray();

    public override object FromBinary(byte[] bytes, string manifest) => manifest switch
    {
        RequestManifest => Request.Parser.ParseFrom(bytes),
        ReplyManifest => Reply.Parser.ParseFrom(bytes),
        _ => throw new SerializationException($"the message '{manifest}' is from a newer version of Rub"),
    };
}
