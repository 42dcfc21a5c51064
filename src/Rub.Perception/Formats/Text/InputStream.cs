namespace Rub.Perception.Formats.Text;

/// <summary>
/// A file's bytes with the first few known in advance, even from a pipe. Failures and excess are named for the user.
/// </summary>
internal sealed class InputStream : ForwardStream
{
    private const int HeadLength = 8;

    private readonly Stream source;
    private readonly string path;
    private readonly long limit;
    private readonly byte[] head;
    private long position;

    public InputStream(Stream source, string path, long limit)
    {
        this.source = source;
        this.path = path;
        this.limit = limit;
        var start = new byte[HeadLength];
        var length = 0;
        while (length < HeadLength)
        {
            var count = ReadSource(start.AsSpan(length));
            if (count == 0)
                break;
            length += count;
        }
        head = start[..length];
    }

    public ReadOnlySpan<byte> Head => head;

    public static InputException TooLarge(string path, long limit, bool unpacked) =>
        new(
            $"{path}: {(unpacked ? "unpacks to more" : "is larger")} than the limit of {limit >> 20} MiB; "
            + "split or shorten it");

    public override int Read(Span<byte> buffer)
    {
        var count = position < head.Length ? ReadHead(buffer) : ReadSource(buffer);
        position += count;
        return position <= limit ? count : throw TooLarge(path, limit, unpacked: source is not FileStream);
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            source.Dispose();
        base.Dispose(disposing);
    }

    private int ReadHead(Span<byte> buffer)
    {
        var count = int.Min(head.Length - (int)position, buffer.Length);
        head.AsSpan((int)position, count).CopyTo(buffer);
        return count;
    }

    private int ReadSource(Span<byte> buffer)
    {
        try
        {
            return source.Read(buffer);
        }
        catch (InvalidDataException)
        {
            var packing = source is Bzip2Members ? "bzip2" : "gzip";
            throw new InputException($"{path}: the {packing} data is damaged or cut off; copy the file again");
        }
        catch (IOException error)
        {
            throw new InputException($"{path}: cannot be read: {error.Message}");
        }
    }
}
