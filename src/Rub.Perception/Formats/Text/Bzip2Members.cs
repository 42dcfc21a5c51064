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
            while (count < buffer.Length && (member is not null || rest.TryFill()))
            {
                member ??= new(rest) { IsStreamOwner = false };
                var next = member.ReadByte();
                if (next >= 0)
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

        /// <returns>False at the end of the file.</returns>
        public bool TryFill()
        {
            if (next == filled)
            {
                filled = file.Read(bytes);
                next = 0;
            }
            return next < filled;
        }

        public override int ReadByte() => TryFill() ? bytes[next++] : throw new InvalidDataException("it is cut off");

        public override int Read(Span<byte> buffer) => throw new NotSupportedException();
    }
}
