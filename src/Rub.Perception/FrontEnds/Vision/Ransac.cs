using OpenCvSharp;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>The matches between two frames that one rigid motion explains.</summary>
/// <param name="Motion">That motion, where a stereo pair gives its scale.</param>
internal sealed record Ransac(FeatureMatch[] Inliers, Pose3? Motion)
{
    private const int MinMatches = 12, MaxIterations = 300;
    private const double Confidence = 0.999;

    // In pixels: from the epipolar line, and from the projection of a point whose depth is noisy.
    private const double MaxEpipolarError = 1, MaxProjectionError = 2;

    private static readonly Ransac Lost = new([], null);

    public static Ransac Between(Features before, Features now, FeatureMatch[] matches)
    {
        if (matches.Length < MinMatches)
            return Lost;
        var found = now.Camera.IsStereo ? ByProjection(before, now, matches) : ByEssentialMatrix(before, now, matches);
        return found.Inliers.Length < MinMatches ? Lost : found;
    }

    private static Ransac ByEssentialMatrix(Features before, Features now, FeatureMatch[] matches)
    {
        using var from = Mat.FromArray(Array.ConvertAll(matches, match => OnUnitPlane(before, match.From)));
        using var to = Mat.FromArray(Array.ConvertAll(matches, match => OnUnitPlane(now, match.To)));
        using var mask = new Mat();
        using var essential = Cv2.FindEssentialMat(
            from, to, 1, default, EssentialMatMethod.Ransac, Confidence, MaxEpipolarError / now.Camera.Fx, mask);
        // Identical images have no essential matrix, and no mismatch that one could find.
        return new(essential.Empty() ? matches : [.. matches.Where((_, at) => mask.At<byte>(at) != 0)], null);
    }

    private static Ransac ByProjection(Features before, Features now, FeatureMatch[] matches)
    {
        var located = matches.Select(match => before.Camera.Locate(before.Readings[match.From]).GetValueOrDefault());
        using var points = Mat.FromArray(located.Select(point => new Point3d(point.X, point.Y, point.Z)).ToArray());
        using var pixels = Mat.FromArray(Array.ConvertAll(matches, match => OnUnitPlane(now, match.To)));
        using var identity = Mat.FromArray(new double[,] { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } });
        using Mat noDistortion = new(), rotation = new(), translation = new(), inliers = new();
        Cv2.SolvePnPRansac(
            points, pixels, identity, noDistortion, rotation, translation, false, MaxIterations,
                (float)(MaxProjectionError / now.Camera.Fx), Confidence, inliers);
        if (inliers.Empty())
            return Lost;
        var motion = new Pose3(VectorOf(translation), Rotation3.Exp(VectorOf(rotation))).Inverse;
        if (!((Value)motion).IsFinite)
            return Lost;
        return new([.. inliers.AsSpan<int>().ToArray().Select(at => matches[at])], motion);
    }

    private static Point2d OnUnitPlane(Features features, int feature)
    {
        var ray = features.Camera.Ray(features.Readings[feature]);
        return new(ray.X, ray.Y);
    }

    private static Point3 VectorOf(Mat column) => new(column.At<double>(0), column.At<double>(1), column.At<double>(2));
}
