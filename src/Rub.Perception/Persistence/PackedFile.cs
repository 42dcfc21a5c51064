using System.IO.Compression;
using System.Text;
using Google.Protobuf;
using Google.Protobuf.Reflection;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Persistence;

/// <summary>A file that is the gzip of one line, such as "rub-map 1", and then one message.</summary>
/// <param name="kind">What it holds, as the line and the errors say it.</param>
/// <param name="maxBytes">Packed, and unpacked.</param>
/// <param name="maxMemory">In bytes: the most that it may take once it has been read.</param>
/// <param name="advice">For a file of another kind.</param>
internal sealed class PackedFile(string kind, MessageDescriptor type, int maxBytes, long maxMemory, string advice)
{
    private readonly byte[] header = Encoding.ASCII.GetBytes($"rub-{kind} 1\n");

    public void Write(Stream file, IMessage message)
    {
        using var packed = new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true);
        packed.Write(header);
        message.WriteTo(packed);
    }

    /// <param name="name">Of the file, for errors.</param>
    /// <param name="decode">Parses the message.</param>
    /// <exception cref="InputException">It is damaged, is of another kind, or is too large.</exception>
    public T Read<T>(Stream file, string name, Func<Stream, T> decode)
    {
        using var input = new InputStream(file, name, maxBytes);
        if (input.Head is not [0x1F, 0x8B, ..])
            throw OtherKind(name);
        // It is read twice, and may come from a pipe.
        using var packed = new MemoryStream();
        input.CopyTo(packed);
        try
        {
            CheckSize(packed, name);
            using var content = Unpack(packed, name);
            return decode(content);
        }
        catch (Exception error) when (error is InvalidDataException or InvalidProtocolBufferException)
        {
            throw new InputException(
                $"{name}: the {kind} cannot be used, as {error.Message.TrimEnd('.')}; copy or make it again");
        }
    }

    /// <param name="packed">All of the file. It is read from its start.</param>
    /// <exception cref="InputException">It would take too much memory.</exception>
    public void CheckSize(Stream packed, string name)
    {
        var limit = long.Min(maxMemory, Limits.PackedFreeMemory + Limits.PackedExpansion * packed.Length);
        using var content = Unpack(packed, name);
        if (ParsedSize.Exceeds(content, type, limit))
            throw new InputException(
                $"{name}: the {kind} would take more memory than the limit of {limit >> 20:N0} MiB "
                + $"for a file of {packed.Length:N0} bytes");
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

    /// <returns>What follows the first line.</returns>
    private InputStream Unpack(Stream packed, string name)
    {
        packed.Position = 0;
        var unpacker = new GZipStream(packed, CompressionMode.Decompress, leaveOpen: true);
        var content = new InputStream(unpacker, name, maxBytes);
        var first = new byte[header.Length];
        content.ReadAtLeast(first, first.Length, throwOnEndOfStream: false);
        if (!first.AsSpan().StartsWith(header.AsSpan(..^2)))
            throw OtherKind(name);
        if (!first.SequenceEqual(header))
            throw new InputException($"{name}: this {kind} is from a newer version of Rub; upgrade Rub");
        return content;
    }

    private InputException OtherKind(string name) => new($"{name}: this is not a saved {kind}; {advice}");
}
