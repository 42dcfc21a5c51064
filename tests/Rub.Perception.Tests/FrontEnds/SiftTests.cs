using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Vision;
using Rub.Perception.FrontEnds.Vision.Sift;

namespace Rub.Perception.Tests.FrontEnds;

public sealed class SiftTests
{
    private const int Width = 203, Height = 157;

    [Theory]
    [InlineData(1.6, 100)]
    [InlineData(3, -100)]
    [InlineData(6, 100)]
    public void A_blob_of_any_size_is_found_at_its_centre(double sigma, double shade)
    {
        var blob = new Blob(new(90.3, 70.8), sigma, shade);

        var found = Assert.Single(Detect(Paint([blob]), most: 1).Readings);

        Assert.InRange(double.Hypot(found.X - blob.Centre.X, found.Y - blob.Centre.Y), 0, sigma / 20);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(0.4, 1.25)]
    [InlineData(2.5, 0.9)]
    public void Features_are_matched_in_a_picture_that_is_turned_scaled_and_dimmed(double turn, double scale)
    {
        var blobs = Blobs();
        var motion = new Pose2(Width / 2 + 3.4, Height / 2 - 1.7, turn);
        Point2 Moved(Point2 at) => motion.ToWorld(new Point2(scale * (at.X - Width / 2), scale * (at.Y - Height / 2)));
        var before = Detect(Paint(blobs));
        var after = Detect(
            Paint([.. blobs.Select(blob => new Blob(Moved(blob.Centre), scale * blob.Sigma, 0.7 * blob.Shade))]));

        var matches = DescriptorMatcher.Match(before, after, new(-Width, Width, Height));

        var right = matches.Count(match => Distance(Moved(before.PixelOf(match.From)), after.PixelOf(match.To)) < 1);
        Assert.InRange(right, before.Count / 3, int.MaxValue);
        Assert.InRange(right, 0.9 * matches.Length, int.MaxValue);
    }

    [Fact]
    public void Only_features_within_reach_are_matched()
    {
        var blobs = Blobs();
        var before = Detect(Paint(blobs));
        var after = Detect(
            Paint([.. blobs.Select(blob => blob with { Centre = new(blob.Centre.X - 8, blob.Centre.Y + 4) })]));
        int Found(FeatureWindow reach) => DescriptorMatcher.Match(before, after, reach)
            .Count(match => Distance(before.PixelOf(match.From), after.PixelOf(match.To), less: new(8, -4)) < 0.1);

        Assert.InRange(Found(new(-9, -7, 5)), before.Count * 3 / 4, before.Count);
        Assert.All<FeatureWindow>(
            [new(-7, 20, 5), new(-20, -9, 5), new(-9, -7, 3)], reach => Assert.Equal(0, Found(reach)));
    }

    [Theory]
    [InlineData(16, 16)]
    [InlineData(17, 300)]
    [InlineData(300, 16)]
    public void The_smallest_images_of_pure_noise_give_distinct_features_inside_them(int width, int height)
    {
        var shades = new byte[width * height];
        new Random(1).NextBytes(shades);

        var (pixels, _) = SiftDetector.Detect(shades, width, height, sigma: 1.25f, maxCount: 2000);

        Assert.Distinct(pixels);
        Assert.All(pixels, pixel => Assert.True(pixel.X > 0 && pixel.X < width && pixel.Y > 0 && pixel.Y < height));
    }

    [Fact]
    public void The_blur_is_the_plain_sum_over_a_gaussian()
    {
        const int Columns = 21, Rows = 9, Radius = 12;
        const float Sigma = 1.7f;
        var shades = new byte[Columns * Rows];
        new Random(2).NextBytes(shades);
        using var image = FloatImage.Of(shades, Columns, Rows);
        using var blurred = image.Blurred(Sigma);

        var offsets = Enumerable.Range(-Radius, 2 * Radius + 1).ToArray();
        for (var at = 0; at < shades.Length; at++)
        {
            var (y, x) = int.DivRem(at, Columns);
            var terms = from dx in offsets
                        from dy in offsets
                        let shade = shades[int.Clamp(y + dy, 0, Rows - 1) * Columns + int.Clamp(x + dx, 0, Columns - 1)]
                        select shade * double.Exp(-(dx * dx + dy * dy) / (2 * Sigma * Sigma));
            Assert.Equal(terms.Sum() / (double.Tau * Sigma * Sigma), blurred[x, y], 0.05);
        }
    }

    [Fact]
    public void The_distance_between_descriptors_is_its_plain_twins()
    {
        var random = new Random(3);
        byte[] Draw(params byte[] entries) => random.GetItems(entries, SiftDescriptor.Length);
        byte[][] descriptors = [Draw(0), Draw(127), Draw(0, 127), Draw(1, 20, 63, 64, 100)];

        foreach (var (a, b) in descriptors.SelectMany(_ => descriptors, (a, b) => (a, b)))
            Assert.Equal(DescriptorMatcher.PlainSquaredDistance(a, b), DescriptorMatcher.SquaredDistance(a, b));
    }

    private static double Distance(Point2 a, Point2 b, Point2 less = default) =>
        double.Hypot(a.X - b.X - less.X, a.Y - b.Y - less.Y);

    private static Blob[] Blobs()
    {
        var random = new Random(4);
        double Between(double least, double most) => least + (most - least) * random.NextDouble();
        return [.. Enumerable.Range(0, 300)
            .Select(_ => new Blob(new(Between(40, 160), Between(25, 130)), Between(1.5, 4), Between(-50, 50)))];
    }

    private static byte[] Paint(Blob[] blobs)
    {
        var shades = new double[Width * Height];
        foreach (var (centre, sigma, shade) in blobs)
            for (var y = int.Max(0, (int)(centre.Y - 4 * sigma)); y < double.Min(Height, centre.Y + 4 * sigma); y++)
                for (var x = int.Max(0, (int)(centre.X - 4 * sigma)); x < double.Min(Width, centre.X + 4 * sigma); x++)
                    shades[y * Width + x] +=
                        shade * double.Exp(-double.Pow(Distance(new(x, y), centre) / sigma, 2) / 2);
        return Array.ConvertAll(shades, shade => (byte)double.Clamp(128.5 + shade, 0, 255));
    }

    private static Features Detect(byte[] shades, int most = 2000)
    {
        var (pixels, descriptors) = SiftDetector.Detect(shades, Width, Height, sigma: 1, most);
        return new(
            new CameraModel(100, 100, 100, 80),
            [.. pixels.Select(pixel => new Point3(pixel.X, pixel.Y, 0))],
            descriptors);
    }

    private readonly record struct Blob(Point2 Centre, double Sigma, double Shade);
}
