using System.IO.Compression;
using System.Text;

namespace Rub.Perception.Formats.Text;

/// <summary>
/// Opens text however it was saved: plain, gzipped or in bzip2; in UTF-8, UTF-16 or UTF-32,
/// with or without a byte-order mark.
/// </summary>
internal static class TextFile
{
    private const int BufferBytes = 1 << 16;

    /// <summary>The whole of a JSON or HOCON file, with LF line ends.</summary>
    /// <exception cref="InputException">It is missing, too large, too deep or not Unicode text.</exception>
    public static string ReadAll(string path)
    {
        using var reader = Open(path, Limits.DocumentBytes);
        var text = reader.ReadToEnd().Replace("\r\n", "\n").Replace('\r', '\n').TrimStart('\uFEFF').TrimEnd('\x1A');
        NestingLimit.Require(path, text);
        var bad = text.AsSpan().IndexOfAny('\uFFFD', '\0');
        return bad < 0
            ? text
            : throw InputException.At(
                path, text.AsSpan(0, bad).Count('\n') + 1, "this is not UTF-8 text; save it as UTF-8");
    }

    /// <summary>Bytes that are not valid in the encoding read as U+FFFD.</summary>
    /// <exception cref="InputException">Now or while reading: the file is missing, damaged or too large.</exception>
    public static TextReader Open(string path, long limit = Limits.FileBytes)
    {
        var file = OpenFile(path);
        try
        {
            if (file.CanSeek && file.Length > limit)
                throw InputStream.TooLarge(path, limit, unpacked: false);
            var bytes = new InputStream(file, path, limit);
            if (bytes.Head is [0x1F, 0x8B, ..])
            {
                if (file.CanSeek)
                    CheckUnpacks(path, limit);
                bytes = new(new GZipStream(bytes, CompressionMode.Decompress), path, limit);
            }
            else if (bytes.Head is [0x42, 0x5A, 0x68, _, 0x31 or 0x17, 0x41 or 0x72, ..])
                bytes = new(new Bzip2Members(bytes), path, limit);
            if (bytes.Head.StartsWith("#ROSBAG"u8) || bytes.Head[int.Min(1, bytes.Head.Length)..].StartsWith("MCAP0"u8))
                throw new InputException(
                    $"{path}: this is a ROS bag, not text; as a log, unpack it, or from a pipe add --format bag");
            return OtherKind(bytes.Head) is { } kind
                ? throw new InputException(
                    $"{path}: this is {kind}, not text; Rub reads text that is plain, gzipped or in bzip2")
                : new StreamReader(bytes, Unmarked(bytes.Head), detectEncodingFromByteOrderMarks: true, BufferBytes);
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>The path of a folder's file, in any letter case and perhaps gzipped; null if there is none.</summary>
    public static string? Find(string folder, string name)
    {
        string[] names = [name, name + ".gz"];
        var anyCase = new EnumerationOptions { MatchCasing = MatchCasing.CaseInsensitive };
        var exact = names.Select(candidate => Path.Join(folder, candidate)).Where(File.Exists);
        var inAnyCase =
            names.SelectMany(
                pattern => Directory.EnumerateFiles(folder, pattern, anyCase).Order(StringComparer.Ordinal));
        return exact.FirstOrDefault() ?? inAnyCase.FirstOrDefault();
    }

    /// <summary>False for a pipe, and for a file that cannot be told from one without opening it again.</summary>
    public static bool CanBeReadAgain(string path)
    {
        var target = File.ResolveLinkTarget(path, returnFinalTarget: true) ?? new FileInfo(path);
        return target is FileInfo { Exists: true, Length: > 0 };
    }

    /// <exception cref="InputException">It is missing, or cannot be read.</exception>
    public static FileStream OpenFile(string path)
    {
        try
        {
            return new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, BufferBytes);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(error switch
            {
                ArgumentException => $"'{path}' is not a file's name",
                FileNotFoundException or DirectoryNotFoundException => $"{path}: no such file; check the path",
                _ when Directory.Exists(path) => $"{path}: this is a folder; name a file",
                UnauthorizedAccessException => $"{path}: no permission to read it",
                _ => $"{path}: cannot be read: {error.Message}",
            });
        }
    }

    /// <summary>
    /// Unpacking alone is quick and takes no memory, so a file that is too large is refused before any of it is kept.
    /// </summary>
    private static void CheckUnpacks(string path, long limit)
    {
        using var unpacked = new InputStream(new GZipStream(OpenFile(path), CompressionMode.Decompress), path, limit);
        unpacked.CopyTo(Stream.Null, BufferBytes);
    }

    private static Encoding Unmarked(ReadOnlySpan<byte> head) => head switch
    {
        [not 0, 0, not 0, 0, ..] => Encoding.Unicode,
        [0, not 0, 0, not 0, ..] => Encoding.BigEndianUnicode,
        _ => Encoding.UTF8,
    };

    private static string? OtherKind(ReadOnlySpan<byte> head) => head switch
    {
        [0x50, 0x4B, 3, 4, ..] => "a zip archive or a spreadsheet",
        [0xFD, 0x37, 0x7A, 0x58, 0x5A, ..] => "an xz archive",
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "a zstd archive",
        [0x1F, 0x8B, ..] or [0x42, 0x5A, 0x68, _, 0x31, 0x41, ..] => "compressed twice",
        _ => null,
    };
}
