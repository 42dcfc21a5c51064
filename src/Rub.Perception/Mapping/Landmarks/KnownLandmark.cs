using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>
/// What a sighting may be of: a mapped landmark, or a held track, which hangs on the pose that last saw it.
/// </summary>
/// <param name="Anchor">The landmark, or that pose.</param>
/// <param name="Position">Roughly where it is in the world.</param>
internal sealed record KnownLandmark(string Name, Key Anchor, Point3 Position)
{
    // As a fraction of the depth: a triangulation that is less certain is not used.
    private const double MaxDepthError = 0.3;

    /// <summary>For a held track, its position in the anchor's frame.</summary>
    public Point3 Local { get; private init; }

    /// <summary>For a held track, the covariance of <see cref="Local"/>.</summary>
    public Lazy<Matrix<double>>? LocalCovariance { get; private init; }

    public static KnownLandmark OfTrack(string name, ImmutableArray<HeldSighting> track, StepBuilder step)
    {
        var (seenAt, observation) = track[^1];
        var pose = step.EarlierPose(seenAt);
        var local = observation.Model.Locate(observation.Reading) ?? default;
        var depthError = double.PositiveInfinity;
        if (local == default && observation.Model is CameraModel camera)
        {
            (var depth, depthError) = DepthOf(track, step);
            local = camera.ToRobot(depth * camera.Ray(observation.Reading));
        }
        return new(name, Key.Pose(pose.Space, seenAt), pose.ToWorld(local))
        {
            Local = local,
            LocalCovariance = new(() => CovarianceOf(observation, local, depthError)),
        };
    }

    /// <summary>In the last of a track's views. The error is a fraction of the depth.</summary>
    private static (double Depth, double Error) DepthOf(ImmutableArray<HeldSighting> track, StepBuilder step)
    {
        CameraView[] views =
            [.. track.Select(seen => new CameraView(step.EarlierPose(seen.Step).AsPose3(), seen.Observation))];
        return Triangulation.Of(views) is { DepthError: < MaxDepthError } found
            ? (views[^1].CameraPose.ToLocal(found.Point).Z, 2 * found.DepthError)
            : (LandmarkParameters.Default.UnknownDepth, 1);
    }

    private static Matrix<double> CovarianceOf(Observation observation, Point3 local, double depthError)
    {
        _ = observation.WhitenedError(local, out var jacobian);
        var size = observation.Model.Space.PointKind.Dimension;
        var ray = local - observation.Model.ToRobot(default);
        var alongRay = 1 / (depthError * double.Max(ray.Dot(ray), double.Epsilon));
        var information = Matrix<double>.Build.Dense(size, size, (i, j) =>
            jacobian.X[i] * jacobian.X[j] + jacobian.Y[i] * jacobian.Y[j] + jacobian.Z[i] * jacobian.Z[j]
            + alongRay * alongRay * ray[i] * ray[j]);
        return (information + 1e-9 * Matrix<double>.Build.DenseIdentity(size)).Inverse();
    }
}
