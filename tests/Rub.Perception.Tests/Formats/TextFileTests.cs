using System.Globalization;
using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Text;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Formats;

public sealed class TextFileTests : IDisposable
{
    private static readonly Dictionary<string, Func<string, byte[]>> Ways = new()
    {
        ["byte-order mark"] = text => Utf8("\uFEFF" + text),
        ["UTF-16"] = text => Encoding.Unicode.GetBytes("\uFEFF" + text),
        ["UTF-16, big-endian"] = text => Encoding.BigEndianUnicode.GetBytes("\uFEFF" + text),
        ["UTF-16, unmarked"] = Encoding.Unicode.GetBytes,
        ["UTF-32"] = text => Encoding.UTF32.GetBytes("\uFEFF" + text),
        ["gzip"] = text => Gzip(Utf8(text)),
        ["gzip of UTF-16"] = text => Gzip(Encoding.Unicode.GetBytes("\uFEFF" + text)),
        ["gzip in two parts"] = text => [.. Gzip(Utf8(text[..9])), .. Gzip(Utf8(text[9..]))],
        ["CRLF"] = text => Utf8(text.Replace("\n", "\r\n")),
        ["CR"] = text => Utf8(text.Replace('\n', '\r')),
        ["no last line end"] = text => Utf8(text.TrimEnd()),
        ["tabs and padding"] = text => Utf8("  " + text.Replace(" ", " \t").Replace("\n", " \n\n\u00A0")),
        ["comments"] = text => Encoding.Latin1.GetBytes("# Größe, 1.5\n% a\n// b\n" + text.Replace("\n", " # a, b\n")),
        ["title"] = text => Utf8("Hall 3, second run\n" + text),
        ["lower case"] = text => Utf8(text.ToLowerInvariant()),
        ["decimal commas"] = text => Utf8(text.Replace('.', ',')),
        ["semicolons and decimal commas"] = text => Utf8(text.Replace('.', ',').Replace(' ', ';')),
        ["commas and spaces"] = text => Utf8(text.Replace(" ", ", ")),
        ["quoted cells"] = text => Utf8(Regex.Replace(text, @"[^\s#]+", "\"$0\"").Replace(' ', ',')),
        ["exponents"] = text => Utf8(Regex.Replace(
            text, @"(?<!\S)-?[\d.]+(?!\S)", n =>
                double.Parse(n.Value, CultureInfo.InvariantCulture).ToString("e17", CultureInfo.InvariantCulture))),
        ["Fortran and a typographic minus"] = text =>
            Utf8(Regex.Replace(text, @"\.\d+", "$0D+00").Replace('-', '\u2212')),
    };

    private readonly TempFolder folder = new();

    public static TheoryData<string> WayNames => [.. Ways.Keys];

    public static byte[] Gzip(byte[] bytes)
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
            gzip.Write(bytes);
        return packed.ToArray();
    }

    public void Dispose() => folder.Dispose();

    [Theory]
    [MemberData(nameof(WayNames))]
    public void Every_reader_gives_the_clean_result_however_the_file_was_saved(string way)
    {
        var save = Ways[way];
        foreach (var (text, format) in new[] { (SampleLogs.G2o, default(LogFormat?)), (SampleLogs.G2oInSpace, null),
            (SampleLogs.Toro, null), (SampleLogs.Isam, LogFormat.Isam) })
            Assert.Equal(SolvedLog.Of(text, format).ToG2o(),
                SolvedLog.Of(LogReader.Read(folder.Write("log", save(text)), new() { Format = format })).ToG2o());
        foreach (var (kind, files) in new[] { SampleLogs.Tracks, SampleLogs.Mrclam }.Index())
        {
            foreach (var (name, text) in files)
            {
                folder.Write($"clean{kind}/{name}", text);
                folder.Write($"saved{kind}/{name}", save(text));
            }
            Assert.Equal(Readings(folder[$"clean{kind}"]), Readings(folder[$"saved{kind}"]));
        }
        Assert.Equal(TrajectoryFile.Read(folder.Write("clean.tum", SampleLogs.Tum)),
            TrajectoryFile.Read(folder.Write("saved.tum", save(SampleLogs.Tum))));

        static IEnumerable<object> Readings(string path) =>
            LogReader.Read(path).Steps.SelectMany(step => step.Frame.Sightings.Select(
            seen => (object)(step.Id, step.Time, step.Frame.Odometry?.Delta, seen.Landmark, seen.Observation.Model,
                seen.Observation.Reading)));
    }

    [Fact]
    public void The_locale_changes_neither_reading_nor_writing()
    {
        var clean = SolvedLog.Of(SampleLogs.G2o).ToG2o();
        var before = CultureInfo.CurrentCulture;
        var odd = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (odd.NumberFormat.NumberDecimalSeparator,
            odd.NumberFormat.NumberGroupSeparator,
            odd.NumberFormat.NegativeSign) =
            (",", ".", "~");
        CultureInfo.CurrentCulture = odd;
        try
        {
            Assert.Equal(clean, SolvedLog.Of(SampleLogs.G2o).ToG2o());
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Theory]
    [InlineData("1,500 2.5", null)]
    [InlineData("1,500 2", null)]
    [InlineData("1.500 2,5", null)]
    [InlineData("1,500 2,5", 1.5)]
    [InlineData("1.500 2", 1.5)]
    [InlineData("0,500 2.5", 0.5)]
    [InlineData("1,500,7", 1.0)]
    public void A_mark_that_may_group_thousands_is_read_only_where_the_file_settles_it(string line, double? first)
    {
        using var record = new RecordReader(new StringReader(line), "f");
        record.Next();
        var numbers = record.Numbers(0, record.Count);

        if (first is null)
            Assert.Matches("^f:1: '1.500' may have a decimal mark or a thousands separator",
                Assert.Throws<InputException>(() => record.Next()).Message);
        else
            Assert.Equal((first, false), (numbers[0], record.Next()));
    }

    [Theory]
    [InlineData("\n")]
    [InlineData("\r\n")]
    [InlineData("\r")]
    public void Lines_are_counted_right_across_buffers(string end)
    {
        using var record = new RecordReader(new StringReader(
            string.Join(end, Enumerable.Range(1, 20_000).Select(n => n + new string(' ', n % 997 == 0 ? n : 0)))), "f");
        var count = 0;
        while (record.Next())
            Assert.Equal((++count, count), (record.Line, (int)record.Integer(0)));
        Assert.Equal(20_000, count);
    }

    [Fact]
    public void An_endless_line_is_refused()
    {
        using var record = new RecordReader(new EndlessLine(), "f");

        Assert.StartsWith(
            "f:1: the line is longer than the limit", Assert.Throws<InputException>(() => record.Next()).Message);
    }

    [Theory]
    [InlineData(true, "unpacks to more than the limit of 1 MiB")]
    [InlineData(false, "is larger than the limit of 1 MiB")]
    public void A_file_past_the_limit_is_refused_before_any_of_it_is_read(bool packed, string cause)
    {
        var bytes = Utf8(new string('\n', (1 << 20) + 1));
        var path = folder.Write("big", packed ? Gzip(bytes) : bytes);

        Assert.Contains(cause, Assert.Throws<InputException>(() => TextFile.Open(path, limit: 1 << 20)).Message);
    }

    [Fact]
    public void A_gzip_file_that_is_cut_off_anywhere_is_refused()
    {
        var packed = Gzip(Utf8(SampleLogs.G2o));
        for (var length = 2; length < packed.Length; length += 7)
            Assert.Contains("damaged or cut off",
                Assert.Throws<InputException>(() => LogReader.Read(folder.Write("cut.gz", packed[..length]))).Message);
    }

    [Theory]
    [InlineData("PK\x03\x04....", ": this is a zip archive")]
    [InlineData("#ROSBAG V2.0\n", ": this is a ROS bag")]
    [InlineData("FIX 0\n\0\0\0\0", ":2: this is binary data")]
    public void What_is_not_text_is_named(string content, string cause) =>
        Assert.StartsWith(
            folder["f"] + cause,
            Assert.Throws<InputException>(() => LogReader.Read(folder.Write("f", content))).Message);

    [Fact]
    public void A_whole_document_is_decoded_or_its_bad_line_is_named()
    {
        Assert.Equal(
            "a\nö\n", TextFile.ReadAll(folder.Write("f", Gzip(Encoding.Unicode.GetBytes("\uFEFFa\r\nö\r\n")))));
        Assert.Contains(":2: this is not UTF-8",
            Assert.Throws<InputException>(
                () => TextFile.ReadAll(folder.Write("f", Encoding.Latin1.GetBytes("a\nö")))).Message);
    }

    [Theory]
    [InlineData("a{", true)]
    [InlineData("[\"]\",", true)]
    [InlineData("a.", true)]
    [InlineData("[1.5, 2.5], ", false)]
    [InlineData("a.b = \"{.\" # [\n", false)]
    public void A_document_that_nests_too_deep_is_refused(string part, bool refused)
    {
        var path = folder.Write("f", string.Concat(Enumerable.Repeat(part, 10_000)));

        Assert.Equal(
            refused,
            Record.Exception(() => TextFile.ReadAll(path))?.Message.Contains(":1: this is nested deeper") ?? false);
    }

    private static byte[] Utf8(string text) => Encoding.UTF8.GetBytes(text);

    private sealed class EndlessLine : TextReader
    {
        public override int Read() => '7';
    }
}
