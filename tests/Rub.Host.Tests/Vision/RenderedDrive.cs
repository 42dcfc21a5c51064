using OpenCvSharp;
using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Vision;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Vision;

/// <summary>
/// A stereo camera that curves through a room with mottled walls. Each pixel is a ray cast, with none of the product's
/// projection.
/// </summary>
internal static class RenderedDrive
{
    public const int Frames = 12, Width = 400, Height = 240;
    public const double Focal = 300, Baseline = 0.4;

    private static readonly Point3 Room = new(3, 1.6, 14);
    private static readonly Lazy<byte[][][]> Images =
        new(() =>
            [.. Enumerable.Range(0, Frames).Select(frame => new[] { Render(frame, 0), Render(frame, Baseline) })]);

    public static Pose3 PoseAt(int frame) =>
        new(new(0.01 * frame * frame, 0, 0.35 * frame), Rotation3.Exp(new(0, 0.015 * frame, 0)));

    /// <summary>A PNG. Skips the test where OpenCV cannot be loaded.</summary>
    public static byte[] Image(int frame, bool right = false)
    {
        Skip.If(OpenCvLibrary.Missing is not null, OpenCvLibrary.Missing);
        return Images.Value[frame][right ? 1 : 0];
    }

    /// <summary>A PNG of one shade.</summary>
    public static byte[] Blank(int width = Width)
    {
        using var image = new Mat(Height, width, MatType.CV_8UC1, Scalar.All(90));
        return image.ImEncode(".png");
    }

    /// <summary>Writes a KITTI folder.</summary>
    public static void Write(TempFolder folder, bool stereo)
    {
        var frames = Enumerable.Range(0, Frames).ToArray();
        foreach (var frame in frames)
            for (var camera = 0; camera < (stereo ? 2 : 1); camera++)
                folder.Write($"image_{camera}/{frame:D6}.png", Image(frame, camera == 1));
        folder.Write("calib.txt", $"P0: {Projection(0)}\nP1: {Projection(Baseline)}\n");
        folder.Write("times.txt", string.Join('\n', frames.Select(frame => $"{frame}e-1")));
        folder.Write("poses.txt",
            string.Join('\n', frames.Select(PoseAt).Select(pose => (pose.Rotation.Matrix, pose.Position) is var (m, p)
            ? FormattableString.Invariant(
                $"{m.X.X} {m.X.Y} {m.X.Z} {p.X} {m.Y.X} {m.Y.Y} {m.Y.Z} {p.Y} {m.Z.X} {m.Z.Y} {m.Z.Z} {p.Z}")
            : "")));

        static string Projection(double offset) =>
            FormattableString.Invariant($"{Focal} 0 {Width / 2} {-Focal * offset} 0 {Focal} {Height / 2} 0 0 0 1 0");
    }

    private static byte[] Render(int frame, double offset)
    {
        var pose = PoseAt(frame);
        var eye = pose.ToWorld(new(offset, 0, 0));
        var pixels = new byte[Height, Width];
        for (var v = 0; v < Height; v++)
            for (var u = 0; u < Width; u++)
            {
                var ray = pose.Rotation * new Point3((u - Width / 2) / Focal, (v - Height / 2) / Focal, 1);
                var hit = eye + double.Min(Reach(0), double.Min(Reach(1), Reach(2))) * ray;
                pixels[v, u] = (byte)(150 * Mottle(2.3 * hit) + 100 * Mottle(6.1 * hit));

                double Reach(int axis) => double.Abs((double.CopySign(Room[axis], ray[axis]) - eye[axis]) / ray[axis]);
            }
        using var image = Mat.FromArray(pixels);
        return image.ImEncode(".png");
    }

    /// <summary>Value noise: a random shade at each corner of a lattice, blended in between.</summary>
    private static double Mottle(Point3 at)
    {
        var sum = 0.0;
        for (var corner = 0; corner < 8; corner++)
        {
            var weight = 1.0;
            var hash = 0UL;
            for (var axis = 0; axis < 3; axis++)
            {
                var node = double.Floor(at[axis]) + ((corner >> axis) & 1);
                var near = 1 - double.Abs(at[axis] - node);
                weight *= near * near * (3 - 2 * near);
                hash = (hash ^ (hash >> 29) ^ (ulong)(long)node) * 0x9E3779B97F4A7C15 + 0x632BE59BD9B4E019;
            }
            sum += weight * (((hash ^ (hash >> 31)) * 0xBF58476D1CE4E5B9) >> 56) / 255;
        }
        return sum;
    }
}
