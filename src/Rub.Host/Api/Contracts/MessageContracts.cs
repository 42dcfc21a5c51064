using System.Collections;
using System.Collections.ObjectModel;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Google.Protobuf;
using Google.Protobuf.Reflection;
using Rub.Actors.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>
/// Tells System.Text.Json, and so the OpenAPI generator, which properties of a Protobuf message are its fields.
/// Protobuf's own JSON has no arrays of arrays, takes numbers in quotes, and does not say where a fault is.
/// </summary>
internal static class MessageContracts
{
    public static IJsonTypeInfoResolver Resolver { get; } =
        new DefaultJsonTypeInfoResolver { Modifiers = { UseFields, RefuseNullItems } };

    /// <summary>A request may hold no unknown field, where an answer may gain some.</summary>
    public static bool IsRequest(Type message) =>
        message.Name.EndsWith("Body", StringComparison.Ordinal) || message == typeof(Uncertainty);

    /// <summary>Null if the type is no message, or one that is not an object in JSON.</summary>
    public static MessageDescriptor? DescriptorOf(JsonTypeInfo type) =>
        type.Kind == JsonTypeInfoKind.Object && type.Type.IsAssignableTo(typeof(IMessage))
            ? ((IMessage)Activator.CreateInstance(type.Type)!).Descriptor
            : null;

    private static void UseFields(JsonTypeInfo type)
    {
        if (DescriptorOf(type) is not { } message)
            return;
        type.UnmappedMemberHandling = IsRequest(type.Type)
            ? JsonUnmappedMemberHandling.Disallow
            : JsonUnmappedMemberHandling.Skip;
        type.Properties.Clear();
        foreach (var field in message.Fields.InDeclarationOrder())
        {
            var property = type.CreateJsonPropertyInfo(TypeOf(field, type.Type), field.JsonName);
            property.Get = owner => field.Accessor.GetValue((IMessage)owner);
            property.Set = (owner, value) => Set(field, (IMessage)owner, value);
            property.ShouldSerialize = (owner, _) => !field.HasPresence || field.Accessor.HasValue((IMessage)owner);
            if (!property.PropertyType.IsValueType)
                property.IsGetNullable = property.IsSetNullable = false;
            type.Properties.Add(property);
        }
    }

    /// <summary>In a request, null is the same as leaving a field out.</summary>
    private static Type TypeOf(FieldDescriptor field, Type message)
    {
        var type = message.GetProperty(field.PropertyName)!.PropertyType;
        if (field.IsRepeated)
            return typeof(IList<>).MakeGenericType(type.GenericTypeArguments);
        return type.IsValueType && IsRequest(message) ? typeof(Nullable<>).MakeGenericType(type) : type;
    }

    private static void Set(FieldDescriptor field, IMessage message, object? value)
    {
        if (value is not null && !field.IsRepeated)
            field.Accessor.SetValue(message, value);
        else if (value is IList items)
            foreach (var item in items)
                ((IList)field.Accessor.GetValue(message)).Add(item);
    }

    private static void RefuseNullItems(JsonTypeInfo type)
    {
        if (type.Type.IsGenericType && type.Type.GetGenericTypeDefinition() == typeof(IList<>))
        {
            var list = typeof(ListWithoutNulls<>).MakeGenericType(type.ElementType!);
            type.CreateObject = () => Activator.CreateInstance(list)!;
        }
    }

    private sealed class ListWithoutNulls<T> : Collection<T>
    {
        protected override void InsertItem(int index, T item) =>
            base.InsertItem(index, item ?? throw new JsonException());
    }
}
