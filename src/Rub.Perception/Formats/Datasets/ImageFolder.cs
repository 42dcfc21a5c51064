using System.Globalization;
using Rub.Perception.FrontEnds.Vision;

namespace Rub.Perception.Formats.Datasets;

/// <summary>One camera's images, named by frame number with none missing.</summary>
internal sealed class ImageFolder
{
    private readonly string[] files;

    private ImageFolder(long first, string[] files)
    {
        First = first;
        this.files = files;
    }

    public long First { get; }

    public int Count => files.Length;

    /// <exception cref="InputException">There is no image, or a frame is missing or there twice.</exception>
    public static ImageFolder List(string folder)
    {
        SortedDictionary<long, string> frames = [];
        var files = Directory.Exists(folder) ? Directory.GetFiles(folder) : [];
        foreach (var file in files.Order(StringComparer.Ordinal))
            if (FrameOf(file) is { } frame && !frames.TryAdd(frame, file))
                throw new InputException($"{file}: frame {frame} is also {frames[frame]}; keep one");
        if (frames.Count == 0)
            throw new InputException($"{folder}: no images; put them here as 000000.png, 000001.png and so on");
        var images = new ImageFolder(frames.Keys.First(), [.. frames.Values]);
        foreach (var (step, frame) in frames.Keys.Index())
            if (frame != images.First + step)
                throw images.Missing(images.First + step);
        return images;
    }

    /// <summary>The path that a frame has, or would have.</summary>
    public string NameOf(long frame)
    {
        var digits = Path.GetFileNameWithoutExtension(files[0]).Length;
        var name = frame.ToString(CultureInfo.InvariantCulture).PadLeft(digits, '0');
        return Path.Join(Path.GetDirectoryName(files[0]), name + Path.GetExtension(files[0]));
    }

    public void RequireFramesOf(ImageFolder other)
    {
        if (other.First < First)
            throw Missing(other.First);
        if (other.First + other.Count > First + Count)
            throw Missing(First + Count);
    }

    /// <summary>A file's row for each image: in order if there are as many, and otherwise by frame number.</summary>
    public T[] RowsFor<T>(T[] rows, string path)
    {
        if (rows.Length == Count)
            return rows;
        if (rows.Length < First + Count)
            throw new InputException(
                $"{path}: has {rows.Length:N0} rows for the frames {First} to {First + Count - 1}; give one for each");
        return rows[(int)First..((int)First + Count)];
    }

    public ImageFile Read(int step)
    {
        try
        {
            return new FileInfo(files[step]).Length <= Limits.ImageBytes
                ? new(files[step], File.ReadAllBytes(files[step]))
                : throw new InputException(
                    $"{files[step]}: is larger than the limit of {Limits.ImageBytes >> 20} MiB for an image");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{files[step]}: cannot be read: {error.Message}");
        }
    }

    /// <summary>Notes each image that cannot be decoded.</summary>
    public void Inspect(LogProblems problems)
    {
        foreach (var (name, bytes) in Enumerable.Range(0, Count).Select(Read))
            if (CameraImage.DecodingFault(bytes) is { } fault)
                problems.Error(name, new($"{name}: {fault}"));
    }

    /// <returns>Null unless the file is an image that is named by a number.</returns>
    private static long? FrameOf(string file)
    {
        if (Path.GetExtension(file).ToUpperInvariant() is not (".PNG" or ".JPG" or ".JPEG"))
            return null;
        var name = Path.GetFileNameWithoutExtension(file);
        return long.TryParse(name, NumberStyles.None, CultureInfo.InvariantCulture, out var frame) ? frame : null;
    }

    private InputException Missing(long frame) => new($"{NameOf(frame)}: this frame is missing; restore it");
}
