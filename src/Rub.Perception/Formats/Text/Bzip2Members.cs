using ICSharpCode.SharpZipLib;
using ICSharpCode.SharpZipLib.BZip2;

namespace Rub.Perception.Formats.Text;

/// <summary>
/// Unpacks bzip2 to the end of the file. Parallel compressors write many streams in a row, and the library alone would
/// stop silently after the first.
/// </summary>
internal sealed class Bzip2Members(Stream file) : ForwardStream
{
    private readonly Rest rest = new(file);
    private BZip2InputStream? member;

    /// <exception cref="InvalidDataException">The data is damaged or cut off.</exception>
    public override int Read(Span<byte> buffer)
    {
        try
        {
            var count = 0;
            while (count < buffer.Length && (member is not null || !rest.IsEmpty))
            {
                member ??= new(rest) { IsStreamOwner = false };
                if (member.ReadByte() is >= 0 and var next)
                    buffer[count++] = (byte)next;
                else
                    member = null;
            }
            return count;
        }
        // The library trusts the tables in the data, so damage also shows as a bad index.
        catch (Exception error) when (error is SharpZipBaseException or IOException or IndexOutOfRangeException)
        {
            throw new InvalidDataException(error.Message, error);
        }
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            member?.Dispose();
            rest.Dispose();
            file.Dispose();
        }
        base.Dispose(disposing);
    }

    /// <summary>The packed bytes, one at a time. The library would read on for ever past their end.</summary>
    private sealed class Rest(Stream file) : ForwardStream
    {
        private readonly byte[] bytes = new byte[1 << 16];
        private int next, filled;

        public bool IsEmpty => next == filled && ((next, filled) = (0, file.Read(bytes))).filled == 0;

        public override int ReadByte() => IsEmpty ? throw new InvalidDataException("it is cut off") : bytes[next++];

        public override int Read(Span<byte> buffer) => throw new NotSupportedException();
    }
}
