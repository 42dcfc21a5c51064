using System.Globalization;
using System.IO.Compression;
using System.Text.Json.Nodes;

namespace Rub.Host.Tests.Service.Support;

/// <summary>
/// A request and a release's answer to it. It has a <c>route</c>, a body to <c>put</c> unless it is a GET, and a
/// <c>status</c> unless that was 200. What came back is a JSON <c>answer</c>, a <c>text</c>, or bytes as <c>gzip</c>.
/// </summary>
internal static class RecordedExchange
{
    // Of a number. A lost robot's variance is a million, and its last digits depend on how a matrix is inverted.
    private const double Rounding = 1e-10;

    public static async Task AssertRepeatsAsync(HttpClient http, JsonNode exchange, double tolerance)
    {
        var route = (string)exchange["route"];
        using var request = new HttpRequestMessage(HttpMethod.Get, route);
        if (exchange["put"] is { } body)
        {
            request.Method = HttpMethod.Put;
            request.Content = new StringContent(body.ToJsonString());
        }
        using var response = await http.SendAsync(request);
        var text = await response.Content.ReadAsStringAsync();

        var status = (int?)exchange["status"] ?? 200;
        Assert.True((int)response.StatusCode == status, $"{route} gives {response.StatusCode}: {text}");
        if (exchange["answer"] is { } answer)
            AssertSame(answer, JsonNode.Parse(text), tolerance);
        else if (exchange["text"] is { } document)
            AssertSameWords(document, text, tolerance);
        else
        {
            var expected = Unzip(Convert.FromBase64String((string)exchange["gzip"]));
            var actual = route.EndsWith(".pgm", StringComparison.Ordinal)
                ? await ReleasedGrid.DrawAsync(http, route)
                : await response.Content.ReadAsByteArrayAsync();
            Assert.True(expected.AsSpan().SequenceEqual(actual), $"{route} gives other bytes");
        }
    }

    /// <summary>Later versions may add keys.</summary>
    public static void AssertSame(JsonNode expected, JsonNode actual, double tolerance)
    {
        var path = expected.GetPath();
        Assert.True(actual is not null, $"{path} is missing");
        if (expected is JsonObject fields)
        {
            foreach (var (name, value) in fields)
                AssertSame(value, actual[name], tolerance);
        }
        else if (expected is JsonArray items)
        {
            var count = actual.AsArray().Count;
            Assert.True(count == items.Count, $"{path} has {count} items, not {items.Count}");
            foreach (var (index, item) in items.Index())
                AssertSame(item, actual[index], tolerance);
        }
        else if (expected.AsValue().TryGetValue<double>(out var number))
        {
            var allowed = double.Max(tolerance, Rounding * double.Abs(number));
            Assert.True(double.Abs(number - (double)actual) < allowed, $"{path} is {actual}, not {number}");
        }
        else
            Assert.True(JsonNode.DeepEquals(expected, actual), $"{path} is {actual}, not {expected}");
    }

    private static byte[] Unzip(byte[] zipped)
    {
        using var source = new GZipStream(new MemoryStream(zipped), CompressionMode.Decompress);
        using var whole = new MemoryStream();
        source.CopyTo(whole);
        return whole.ToArray();
    }

    private static void AssertSameWords(JsonNode expected, string actual, double tolerance)
    {
        var expectedWords = ((string)expected).Split(' ', '\n');
        var actualWords = actual.Split(' ', '\n');
        Assert.True(expectedWords.Length == actualWords.Length, $"{expected.GetPath()} has another length: {actual}");
        foreach (var (expectedWord, actualWord) in expectedWords.Zip(actualWords))
        {
            var isNear = double.Abs(NumberOrNaN(expectedWord) - NumberOrNaN(actualWord)) < tolerance;
            Assert.True(
                isNear || expectedWord == actualWord, $"{expected.GetPath()} has {actualWord}, not {expectedWord}");
        }
    }

    private static double NumberOrNaN(string word) =>
        double.TryParse(word, CultureInfo.InvariantCulture, out var number) ? number : double.NaN;
}
