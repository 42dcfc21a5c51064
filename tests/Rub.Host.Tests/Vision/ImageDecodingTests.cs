using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using OpenCvSharp;
using Rub.Host.Tests.Service.Support;
using Rub.Perception;
using Rub.Perception.FrontEnds.Vision;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Vision;

public class ImageDecodingTests
{
    // IMWRITE_JPEG_SAMPLING_FACTOR.
    private const ImwriteFlags SamplingFactor = (ImwriteFlags)7;

    private static readonly byte[] EndMarker = [0xFF, 0xD9], ScanMarker = [0xFF, 0xDA], TableMarker = [0xFF, 0xC4];

    public static TheoryData<string> Jpegs => ["grey", "colour", "progressive", "restarts", "without tables", "4:2:2"];

    [SkippableTheory]
    [MemberData(nameof(Jpegs))]
    public void A_whole_jpeg_has_the_shades_that_opencv_finds(string kind) => AssertShades(Jpeg(kind), within: 1);

    [SkippableTheory]
    [InlineData(false, 0)]
    [InlineData(true, 1)]
    public void A_png_has_the_shades_that_opencv_finds(bool colour, int within)
    {
        using var image = Picture(colour);
        AssertShades(image.ImEncode(".png"), within);
    }

    [SkippableTheory]
    [MemberData(nameof(Jpegs))]
    public void A_jpeg_that_has_lost_data_is_refused_though_it_keeps_its_end_marker(string kind)
    {
        var whole = Jpeg(kind);
        byte[][] damaged =
        [
            [.. whole[..(whole.Length / 5)], .. EndMarker],
            [.. whole[..^50], .. EndMarker],
            [.. whole[..(whole.Length / 5)], .. whole[^500..]],
            [.. whole[..whole.AsSpan().LastIndexOf(ScanMarker)], .. EndMarker],
        ];

        Assert.All(damaged, bytes =>
            Assert.StartsWith(
                "image: is corrupt", Assert.Throws<InputException>(() => CameraImage.Decode(bytes, "image")).Message));
    }

    [SkippableFact]
    public void A_progressive_jpeg_with_restart_markers_is_judged_by_its_scans()
    {
        var whole = Jpeg("progressive with restarts");

        AssertShades(whole, within: 1);
        Assert.Contains("corrupt", CameraImage.DecodingFault([.. whole[..(whole.Length / 2)], .. EndMarker]));
    }

    [Fact]
    public void A_JPEG_in_arithmetic_coding_is_read()
    {
        // A ramp of 16 by 16 pixels.
        var bytes = Convert.FromBase64String(
            "/9j/4AAQSkZJRgABAQAAAQABAAD/2wBDAAgGBgcGBQgHBwcJCQgKDBQNDAsLDBkSEw8UHRofHh0aHBwgJC4nICIsIxwcKDcpLDAxNDQ0"
            + "Hyc5PTgyPC4zNDL/yQALCAAQABABAREA/8wABgAQEAX/2gAIAQEAAD8A/wCy8TNI9ExfAjGMfNLA/9k=");

        Assert.Null(CameraImage.DecodingFault(bytes));
    }

    [SkippableFact]
    public async Task The_codecs_write_nothing_into_the_services_log()
    {
        var png = RenderedDrive.Image(0);
        var jpeg = Jpeg("grey");
        const int AfterPngHeader = 33;
        byte[] textWithWrongChecksum = [0, 0, 0, 3, .. "tEXta\0b"u8, 0, 0, 0, 0];
        (byte[] Image, HttpStatusCode Status)[] requests =
        [
            ([.. png[..AfterPngHeader], .. textWithWrongChecksum, .. png[AfterPngHeader..]], HttpStatusCode.Created),
            ([.. jpeg[..^2], .. new byte[40], .. EndMarker], HttpStatusCode.Created),
            ([.. png[..100], .. new byte[500], .. png[600..]], HttpStatusCode.UnprocessableEntity),
            ([.. jpeg[..(jpeg.Length / 5)], .. EndMarker], HttpStatusCode.UnprocessableEntity),
        ];
        using var folder = new TempFolder();
        using var server = await ServerProcess.StartAsync(folder.Path, "--log-format", "json");

        foreach (var (robot, (image, status)) in requests.Index())
        {
            using var body = new StringContent($$$"""
                {"pose":[0,0,0,0,0,0,1], "sigmas":[1,1,1,1,1,1], "image":"{{{Convert.ToBase64String(image)}}}",
                 "sensor":{"type":"pixel", "camera":{"fx":300,"fy":300,"cx":200,"cy":120}, "sigmas":[1,1]}}
                """, Encoding.UTF8, "application/json");
            Assert.Equal(status, (await server.Http.PutAsync($"v1/robots/eye{robot}", body)).StatusCode);
        }
        server.Kill();

        Assert.All(
            server.Log.Split('\n', StringSplitOptions.RemoveEmptyEntries),
            line => Assert.IsType<JsonObject>(JsonNode.Parse(line)));
    }

    private static void AssertShades(byte[] bytes, int within)
    {
        using Mat own = CameraImage.Decode(bytes, "image"), expected = Cv2.ImDecode(bytes, ImreadModes.Grayscale);
        Assert.InRange(Cv2.Norm(own, expected, NormTypes.INF), 0, within);
    }

    private static Mat Picture(bool colour)
    {
        var png = RenderedDrive.Image(0);
        var image = Cv2.ImDecode(png, colour ? ImreadModes.Color : ImreadModes.Grayscale);
        if (colour)
            Cv2.Multiply(image, new Scalar(0.6, 0.8, 0.9), image);
        return image;
    }

    private static byte[] Jpeg(string kind)
    {
        using var image = Picture(colour: kind != "grey");
        var bytes = image.ImEncode(".jpg",
            new ImageEncodingParam(ImwriteFlags.JpegProgressive, kind.Contains("progressive") ? 1 : 0),
            new ImageEncodingParam(ImwriteFlags.JpegRstInterval, kind.Contains("restarts") ? 8 : 0),
            new ImageEncodingParam(SamplingFactor, kind == "4:2:2" ? 0x211111 : 0x221111));
        return kind == "without tables"
            ? [.. bytes[..bytes.AsSpan().IndexOf(TableMarker)], .. bytes[bytes.AsSpan().IndexOf(ScanMarker)..]]
            : bytes;
    }
}
