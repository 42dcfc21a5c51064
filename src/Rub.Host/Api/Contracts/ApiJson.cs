using System.Text;
using System.Text.Json;
using Google.Protobuf;
using Rub.Actors.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>The bodies of <c>api.proto</c> as JSON, on one line.</summary>
internal static class ApiJson
{
    private const int MaxDepth = 16;

    private static readonly JsonSerializerOptions Options = new()
    {
        TypeInfoResolver = MessageContracts.Resolver,
        AllowDuplicateProperties = false,
        MaxDepth = MaxDepth,
        Converters =
        {
            new FiniteNumberConverter(),
            new WholeNumberConverter(),
            new IdentifierConverter(),
            new BytesConverter(),
            new RangesConverter(),
            new ResumeConverter(),
            new GoalConverter(),
        },
    };

    public static byte[] Write(IMessage message) =>
        JsonSerializer.SerializeToUtf8Bytes(message, message.GetType(), Options);

    /// <exception cref="HttpProblemException">It is not JSON.</exception>
    /// <exception cref="ProblemException">It is not this message; the problem names the field.</exception>
    public static T Read<T>(ReadOnlyMemory<byte> json)
        where T : IMessage
    {
        json = AsUtf8(json);
        try
        {
            return JsonSerializer.Deserialize<T>(json.Span, Options) ?? throw new JsonException(null, "$", null, null);
        }
        catch (JsonException error)
        {
            RequireJson(json);
            throw JsonErrors.Explain(error, Options.GetTypeInfo(typeof(T)));
        }
    }

    /// <summary>The serialiser has one exception for broken syntax and for a wrong field.</summary>
    private static void RequireJson(ReadOnlyMemory<byte> json)
    {
        try
        {
            using var document = JsonDocument.Parse(
                json, new() { AllowDuplicateProperties = false, MaxDepth = MaxDepth });
            // Only reading a string shows whether it is valid text.
            var reader = new Utf8JsonReader(json.Span);
            while (reader.Read())
                if (reader.TokenType is JsonTokenType.String or JsonTokenType.PropertyName)
                    _ = reader.GetString();
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            var detail = json.IsEmpty ? "the body is empty" : $"the body is not JSON: {error.Message}";
            throw new HttpProblemException(HttpRefusalCode.InvalidJson, detail);
        }
    }

    /// <summary>Files saved on Windows start with a byte-order mark, and may be UTF-16.</summary>
    private static ReadOnlyMemory<byte> AsUtf8(ReadOnlyMemory<byte> json)
    {
        if (json.Span is not ([0xEF, 0xBB, 0xBF, ..] or [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..]))
            return json;
        using var reader = new StreamReader(new MemoryStream(json.ToArray()));
        return Encoding.UTF8.GetBytes(reader.ReadToEnd());
    }
}
