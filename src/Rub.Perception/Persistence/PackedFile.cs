using System.IO.Compression;
using System.Text;
using Google.Protobuf;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Persistence;

/// <summary>A file that is the gzip of one line, such as "rub-map 1", and then one message.</summary>
/// <param name="kind">What it holds, as the line and the errors say it.</param>
/// <param name="advice">For a file of another kind.</param>
internal sealed class PackedFile(string kind, int maxBytes, string advice)
{
    private readonly byte[] header = Encoding.ASCII.GetBytes($"rub-{kind} 1\n");

    public void Write(Stream file, IMessage message)
    {
        using var packed = new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true);
        packed.Write(header);
        message.WriteTo(packed);
    }

    /// <param name="name">Of the file, for errors.</param>
    /// <exception cref="InputException">It is damaged, is of another kind, or is too large.</exception>
    public T Read<T>(Stream file, string name, Func<Stream, T> decode)
    {
        using var bytes = new InputStream(file, name, maxBytes);
        if (bytes.Head is not [0x1F, 0x8B, ..])
            throw OtherKind(name);
        using var unpacked = new InputStream(new GZipStream(bytes, CompressionMode.Decompress), name, maxBytes);
        var first = new byte[header.Length];
        unpacked.ReadAtLeast(first, first.Length, throwOnEndOfStream: false);
        if (!first.AsSpan().StartsWith(header.AsSpan(..^2)))
            throw OtherKind(name);
        if (!first.SequenceEqual(header))
            throw new InputException($"{name}: this {kind} is from a newer version of Rub; upgrade Rub");
        try
        {
            return decode(unpacked);
        }
        catch (Exception error) when (error is InvalidDataException or InvalidProtocolBufferException)
        {
            throw new InputException(
                $"{name}: the {kind} cannot be used, as {error.Message.TrimEnd('.')}; copy or make it again");
        }
    }

    /// <summary>Replaces a file only once all of it is on the disk, so that a failure leaves the old one.</summary>
    public static void Replace(string path, Action<Stream> write)
    {
        var temporary = $"{path}.{Path.GetRandomFileName()}";
        try
        {
            using (var file = File.Create(temporary))
            {
                write(file);
                file.Flush(flushToDisk: true);
            }
            File.Move(temporary, path, overwrite: true);
        }
        finally
        {
            if (File.Exists(temporary))
                File.Delete(temporary);
        }
    }

    private InputException OtherKind(string name) => new($"{name}: this is not a saved {kind}; {advice}");
}
