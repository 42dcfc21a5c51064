using System.Text;
using System.Text.Json;
using Google.Protobuf;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>The bodies of <c>api.proto</c> as HTTP has them.</summary>
internal static class ApiJson
{
    public static byte[] Write(IMessage message) => JsonBodyWriter.Write(message);

    /// <exception cref="HttpProblemException">It is not JSON.</exception>
    /// <exception cref="ProblemException">It is not this message; the problem names the field.</exception>
    public static T Read<T>(ReadOnlyMemory<byte> json)
        where T : IMessage, new()
    {
        json = AsUtf8(json);
        var message = new T();
        try
        {
            JsonBodyReader.Read(json, message);
            return message;
        }
        catch (JsonException error)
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
