using System.Text;
using Rub.Perception;

namespace Rub.Host.Reports;

/// <summary>
/// A folder of results. Files are written under temporary names and take their real ones together at
/// <see cref="Commit"/>, so a failure or Ctrl-C before that leaves earlier results as they were.
/// </summary>
internal sealed class OutputFolder : IDisposable
{
    private const string TemporaryPrefix = ".rub-";

    private readonly Dictionary<string, string> staged = [];
    private readonly CancellationToken cancellation;
    private readonly CancellationTokenRegistration onInterrupt;

    private OutputFolder(string path, CancellationToken cancellation)
    {
        Path = path;
        this.cancellation = cancellation;
        // The process ends soon after Ctrl-C, perhaps before a long write returns.
        onInterrupt = cancellation.Register(Discard);
    }

    public string Path { get; }

    /// <summary>
    /// Makes the folder and proves that it takes files. Call it before the work whose results it is for.
    /// </summary>
    /// <param name="names">The files that will be written, as far as they are known.</param>
    /// <exception cref="InputException">The folder cannot be used.</exception>
    public static OutputFolder Open(string path, IEnumerable<string> names, CancellationToken cancellation)
    {
        var folder = new OutputFolder(path, cancellation);
        try
        {
            Directory.CreateDirectory(path);
            File.Create(folder.TemporaryPath(), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"{path}: cannot write into this folder: {CauseOf(error, path)}; choose another");
        }
        if (names.Select(folder.PathOf).FirstOrDefault(Directory.Exists) is { } taken)
            throw new InputException($"{taken}: a folder has the name of this result; move it, or write elsewhere");
        return folder;
    }

    /// <summary>False for a folder or a device, which cannot be replaced by a staged file.</summary>
    public static bool CanNameFile(string path) =>
        System.IO.Path.GetFileName(path).Length > 0
        && !Directory.Exists(path)
        && System.IO.Path.GetDirectoryName(System.IO.Path.GetFullPath(path)) is not ("/dev" or "/dev/fd");

    public string PathOf(string name) => System.IO.Path.Join(Path, name);

    /// <exception cref="InputException">One of these names is a file that the command reads.</exception>
    public void RefuseToReplace(IEnumerable<string> names, params string?[] inputs)
    {
        foreach (var input in inputs.OfType<string>())
            if (names.Any(name => Resolved(PathOf(name)) == Resolved(input)))
                throw new InputException($"{input}: the result would replace this input; write it elsewhere");
    }

    /// <summary>Stages a text file, in UTF-8 with LF line ends.</summary>
    public void Write(string name, Action<TextWriter> write) => WriteBytes(name, stream =>
    {
        using var writer =
            new StreamWriter(stream, new UTF8Encoding(false), 1 << 16, leaveOpen: true) { NewLine = "\n" };
        write(writer);
    });

    public void WriteBytes(string name, Action<Stream> write)
    {
        try
        {
            using var file = Stage(name);
            write(file);
            file.Flush(flushToDisk: true);
        }
        catch (IOException error) when (error.Message.Contains(TemporaryPrefix, StringComparison.Ordinal))
        {
            throw new IOException(
                $"{PathOf(name)}: cannot write this result: {CauseOf(error, Path)}; earlier results are as they were",
                error);
        }
    }

    public bool IsStaged(string name)
    {
        lock (staged)
            return staged.ContainsKey(name);
    }

    public void Commit()
    {
        lock (staged)
        {
            cancellation.ThrowIfCancellationRequested();
            foreach (var (name, temporary) in staged)
                File.Move(temporary, PathOf(name), overwrite: true);
            staged.Clear();
        }
    }

    /// <summary>Deletes what was not committed.</summary>
    public void Dispose()
    {
        onInterrupt.Dispose();
        Discard();
    }

    private static string CauseOf(Exception error, string path)
    {
        if (File.Exists(path))
            return "it is a file";
        // The system's cause is followed by the name of the file, which is a temporary one.
        return error is UnauthorizedAccessException ? "no permission" : error.Message.Split(" : '")[0].TrimEnd('.');
    }

    /// <summary>The full path, with every symbolic link followed.</summary>
    private static string Resolved(string path)
    {
        var file = new FileInfo(path);
        var target = file.LinkTarget is null
            ? file.FullName
            : file.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
        return System.IO.Path.GetDirectoryName(target) is { } parent
            ? System.IO.Path.Join(Resolved(parent), System.IO.Path.GetFileName(target))
            : target;
    }

    private FileStream Stage(string name)
    {
        lock (staged)
        {
            cancellation.ThrowIfCancellationRequested();
            if (!staged.TryGetValue(name, out var temporary))
            {
                temporary = TemporaryPath();
                staged[name] = temporary;
            }
            return new(temporary, FileMode.Create, FileAccess.Write, FileShare.Delete);
        }
    }

    private void Discard()
    {
        lock (staged)
            foreach (var temporary in staged.Values.Where(File.Exists))
                File.Delete(temporary);
    }

    private string TemporaryPath() => PathOf($"{TemporaryPrefix}{Guid.NewGuid():N}.tmp");
}
