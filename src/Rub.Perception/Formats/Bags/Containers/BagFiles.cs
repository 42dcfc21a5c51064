using System.Text.RegularExpressions;
using Rub.Perception.Formats.Text;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using ZstdSharp;

namespace Rub.Perception.Formats.Bags.Containers;

/// <summary>Finds the files of a bag, and reads each by what its first bytes say that it is.</summary>
internal static partial class BagFiles
{
    private const string Metadata = "metadata.yaml";

    /// <summary>A pipe is never looked into, since that would take its first bytes.</summary>
    public static bool Fit(string path)
    {
        if (Directory.Exists(path))
            return File.Exists(Path.Join(path, Metadata)) || PartsIn(path).Any();
        if (!File.Exists(path) || !TextFile.CanBeReadAgain(path))
            return false;
        using var file = new InputStream(TextFile.OpenFile(path), path, long.MaxValue);
        return Path.GetFileName(path) == Metadata || (IsZstd(file) && PartName().IsMatch(path))
            || Is(file, Ros1File.Magic) || Is(file, McapFile.Magic) || Is(file, Db3File.Magic);
    }

    /// <exception cref="InputException">It is no bag, or none of it can be read.</exception>
    public static Bag Read(string path, LogProblems problems)
    {
        var bag = new Bag(path);
        foreach (var part in PartsOf(path, problems))
        {
            try
            {
                ReadFile(part, bag, problems);
            }
            catch (InputException error)
                when (bag.Messages > 0 && error.Message.StartsWith(part, StringComparison.Ordinal))
            {
                problems.WarnOfFile(path, $"a part is left out: {error.Message}");
            }
        }
        return bag.Messages > 0
            ? bag
            : throw new InputException($"{path}: this is a ROS bag, but it holds no message that can be read");
    }

    private static bool Is(InputStream file, ReadOnlySpan<byte> magic) =>
        file.Head.Length > 4 && magic.StartsWith(file.Head);

    private static bool IsZstd(InputStream file) => file.Head is [0x28, 0xB5, 0x2F, 0xFD, ..];

    [GeneratedRegex(@"\.(bag|bag\.active|db3|mcap)(\.zstd)?$")]
    private static partial Regex PartName();

    /// <summary>A split recording numbers its parts: first if their names end in a date, and otherwise last.</summary>
    [GeneratedRegex(
        @"^((?<number>[0-9]{1,9})_)?(.*_)?[0-9]{4}_[0-9]{2}_[0-9]{2}-[0-9]{2}_[0-9]{2}_[0-9]{2}$"
        + "|_(?<number>[0-9]{1,9})$")]
    private static partial Regex PartNumber();

    /// <returns>Empty if it has none.</returns>
    private static string NumberOf(string part) =>
        PartNumber().Match(PartName().Replace(Path.GetFileName(part), "")).Groups["number"].Value;

    private static IEnumerable<string> PartsIn(string folder) =>
        Directory.EnumerateFiles(folder).Where(file => PartName().IsMatch(file));

    private static List<string> PartsOf(string path, LogProblems problems)
    {
        var isFolder = Directory.Exists(path);
        if (!isFolder && Path.GetFileName(path) != Metadata)
            return [path];
        var folder = isFolder ? path : Path.GetDirectoryName(Path.GetFullPath(path))!;
        return Listed(folder, problems) ?? Unlisted(folder);
    }

    /// <returns>Null if the folder has no list, as when its recorder was killed.</returns>
    private static List<string>? Listed(string folder, LogProblems problems)
    {
        var metadata = Path.Join(folder, Metadata);
        List<string> parts = [];
        try
        {
            var yaml = new Parser(new StringReader(File.Exists(metadata) ? TextFile.ReadAll(metadata) : ""));
            while (yaml.MoveNext() && yaml.Current is not Scalar { Value: "relative_file_paths" })
                continue;
            if (yaml.MoveNext() && yaml.TryConsume<SequenceStart>(out _))
                // Old versions put the folder's own name first.
                while (yaml.TryConsume<Scalar>(out var part))
                    parts.Add(Path.Join(folder, Path.GetFileName(part.Value)));
        }
        catch (Exception error) when (error is YamlException or InputException or InvalidOperationException)
        {
            problems.WarnOfFile(metadata, "it cannot be read, so the bag's files are taken as they are found");
            return null;
        }
        if (!parts.Exists(File.Exists))
            return null;
        foreach (var missing in parts.Where(part => !File.Exists(part)))
            problems.WarnOfFile(Ros.RosNames.Clean(missing), $"{Metadata} lists this file, but it is not there");
        return [.. parts.Where(File.Exists).Distinct()];
    }

    private static List<string> Unlisted(string folder)
    {
        var parts = PartsIn(folder).Select(path => (Path: path, Number: NumberOf(path))).ToList();
        if (parts.Count == 0)
            throw new InputException($"{folder}: this folder has no .bag, .db3 or .mcap file");
        var areOneRecording = parts.TrueForAll(part => part.Number != "")
            && parts.DistinctBy(part => part.Number).Count() == parts.Count;
        if (parts.Count > 1 && !areOneRecording)
            throw new InputException($"{folder}: this folder holds {parts.Count} bags; name one of them");
        return [.. parts.OrderBy(part => part.Number.PadLeft(9), StringComparer.Ordinal).Select(part => part.Path)];
    }

    private static void ReadFile(string path, Bag bag, LogProblems problems)
    {
        using var plain = new InputStream(TextFile.OpenFile(path), path, long.MaxValue);
        using var file = Unpacked(plain, path);
        if (Is(file, Db3File.Magic) && file == plain && TextFile.CanBeReadAgain(path))
            new Db3File(path, path, bag, problems).Read();
        else if (Is(file, Db3File.Magic))
            ReadCopy(file, path, bag, problems);
        else
        {
            var (reader, records) = OpenChunked(file, path, bag, problems);
            reader.Read(records, () => TextFile.CanBeReadAgain(path) ? ReadIndex(path, bag, problems) : []);
        }
    }

    private static Dictionary<ulong, BagTopic> ReadIndex(string path, Bag bag, LogProblems problems)
    {
        using var plain = new InputStream(TextFile.OpenFile(path), path, long.MaxValue);
        using var file = Unpacked(plain, path);
        var (reader, records) = OpenChunked(file, path, bag, problems);
        return reader.ReadIndex(records);
    }

    private static InputStream Unpacked(InputStream plain, string path) => IsZstd(plain)
        ? new(new BufferedStream(new WholePart(new DecompressionStream(plain))), path, long.MaxValue)
        : plain;

    private static (ChunkedFile Reader, StreamSection Records) OpenChunked(
        InputStream file, string path, Bag bag, LogProblems problems)
    {
        var records = new StreamSection(file);
        var isMcap = Is(file, McapFile.Magic);
        var magic = isMcap ? McapFile.Magic : Ros1File.Magic;
        var head = new byte[magic.Length];
        records.ReadAtLeast(head, head.Length, throwOnEndOfStream: false);
        if (!magic.SequenceEqual(head))
            throw new InputException(head.AsSpan().StartsWith("#ROS"u8) && head[^1] != 0
                ? $"{path}: this bag is not of format 2.0; convert it with `rosbag fix`"
                : $"{path}: this is not a ROS 1 bag, a .db3 or an MCAP, or its start is missing");
        return (isMcap ? new McapFile(path, bag, problems) : new Ros1File(path, bag, problems), records);
    }

    /// <summary>SQLite reads only a plain file.</summary>
    private static void ReadCopy(Stream database, string path, Bag bag, LogProblems problems)
    {
        string? copy = null;
        try
        {
            copy = Path.GetTempFileName();
            using (var file = File.OpenWrite(copy))
                database.CopyTo(file);
            new Db3File(copy, path, bag, problems).Read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw BagTempFiles.Explain(error);
        }
        finally
        {
            if (copy is not null)
                File.Delete(copy);
        }
    }

    /// <summary>
    /// Ends where a file in zstd is cut off or damaged. What it holds then shows that it is not whole.
    /// </summary>
    private sealed class WholePart(DecompressionStream unpacked) : ForwardStream
    {
        public override int Read(Span<byte> buffer)
        {
            try
            {
                return unpacked.Read(buffer);
            }
            catch (Exception error) when (error is ZstdException or EndOfStreamException)
            {
                return 0;
            }
        }

        protected override void Dispose(bool disposing)
        {
            if (disposing)
                unpacked.Dispose();
            base.Dispose(disposing);
        }
    }
}
