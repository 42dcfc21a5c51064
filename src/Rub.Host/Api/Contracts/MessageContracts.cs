using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Google.Protobuf;
using Google.Protobuf.Reflection;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>
/// Tells the OpenAPI generator which properties of a Protobuf message are its fields. The generator asks the
/// serialiser, which reads and writes none of them: <see cref="ApiJson"/> does.
/// </summary>
internal static class MessageContracts
{
    public static void AddTo(JsonSerializerOptions options)
    {
        options.TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { UseFields } };
        options.NumberHandling = JsonNumberHandling.Strict;
        options.Converters.Add(new Annotated<Identifier>());
        options.Converters.Add(new Annotated<ByteString>());
        options.Converters.Add(new Annotated<GoalBody>());
    }

    /// <summary>Null if the type is no message, or one that is not an object in JSON.</summary>
    public static MessageDescriptor? DescriptorOf(JsonTypeInfo type) =>
        type.Kind == JsonTypeInfoKind.Object && type.Type.IsAssignableTo(typeof(IMessage))
            ? ((IMessage)Activator.CreateInstance(type.Type)!).Descriptor
            : null;

    private static void UseFields(JsonTypeInfo type)
    {
        if (DescriptorOf(type) is not { } message)
            return;
        type.UnmappedMemberHandling = JsonBodyReader.IsRequest(message)
            ? JsonUnmappedMemberHandling.Disallow
            : JsonUnmappedMemberHandling.Skip;
        type.Properties.Clear();
        foreach (var field in message.Fields.InDeclarationOrder())
        {
            var property = type.CreateJsonPropertyInfo(TypeOf(field, message), field.JsonName);
            property.Get = owner => field.Accessor.GetValue((IMessage)owner);
            property.Set = (owner, value) => field.Accessor.SetValue((IMessage)owner, value);
            if (!property.PropertyType.IsValueType)
                property.IsGetNullable = property.IsSetNullable = false;
            type.Properties.Add(property);
        }
    }

    /// <summary>In a request, null is the same as leaving a field out.</summary>
    private static Type TypeOf(FieldDescriptor field, MessageDescriptor message)
    {
        var type = message.ClrType.GetProperty(field.PropertyName)!.PropertyType;
        if (field.IsRepeated)
            return typeof(IList<>).MakeGenericType(type.GenericTypeArguments);
        var isNullable = type.IsValueType && JsonBodyReader.IsRequest(message);
        return isNullable ? typeof(Nullable<>).MakeGenericType(type) : type;
    }

    /// <summary>The schema of a type with a converter is left to <see cref="SchemaAnnotations"/>.</summary>
    private sealed class Annotated<T> : JsonConverter<T>
    {
        public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            throw new NotSupportedException();

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) =>
            throw new NotSupportedException();
    }
}
