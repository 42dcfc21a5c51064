using Google.Protobuf.Reflection;
using Rub.Actors.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>The messages that are not objects in JSON.</summary>
internal static class JsonShape
{
    /// <summary>The items' field, if the message is an array.</summary>
    public static FieldDescriptor? ItemsOf(MessageDescriptor message) =>
        message.Fields.InDeclarationOrder() is [{ Name: "items" } items] ? items : null;

    public static bool IsId(MessageDescriptor message) => message == LandmarkId.Descriptor;
}
