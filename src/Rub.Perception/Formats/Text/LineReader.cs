namespace Rub.Perception.Formats.Text;

/// <summary>Splits text at LF, CRLF or CR, and never holds more than one line of the longest length allowed.</summary>
internal sealed class LineReader(TextReader text, string path) : IDisposable
{
    private char[] buffer = new char[1 << 12];
    private int start, length, next, filled;
    private bool afterReturn, drained;

    /// <summary>From 1.</summary>
    public int Number { get; private set; }

    /// <summary>Valid until <see cref="Next"/>.</summary>
    public ReadOnlySpan<char> Line => buffer.AsSpan(start, length);

    /// <summary>The file ends in this line, with no line end.</summary>
    public bool IsUnterminated { get; private set; }

    public bool Next()
    {
        while (true)
        {
            if (afterReturn && next < filled)
            {
                if (buffer[next] == '\n')
                    next++;
                afterReturn = false;
            }
            var rest = buffer.AsSpan(next, filled - next);
            var end = rest.IndexOfAny('\n', '\r');
            var lineLength = end < 0 ? rest.Length : end;
            if (lineLength > Limits.LineCharacters)
                throw InputException.At(path, Number + 1,
                    $"the line is longer than the limit of {Limits.LineCharacters:N0} characters; "
                        + "put one record on a line");
            if (end >= 0 || (drained && !rest.IsEmpty))
            {
                start = next;
                length = lineLength;
                IsUnterminated = end < 0;
                next = IsUnterminated ? filled : next + end + 1;
                afterReturn = !IsUnterminated && rest[end] == '\r';
                Number++;
                return true;
            }
            if (drained)
                return false;
            Refill();
        }
    }

    public void Dispose() => text.Dispose();

    private void Refill()
    {
        var rest = buffer.AsSpan(next, filled - next);
        if (rest.Length > buffer.Length / 2)
            buffer = new char[2 * buffer.Length];
        rest.CopyTo(buffer);
        var count = text.ReadBlock(buffer.AsSpan(rest.Length));
        next = 0;
        filled = rest.Length + count;
        drained = count == 0;
    }
}
