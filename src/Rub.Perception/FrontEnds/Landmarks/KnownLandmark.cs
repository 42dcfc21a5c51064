using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// What a sighting may be of: a mapped landmark, or a held track, which hangs on the pose that last saw it.
/// </summary>
/// <param name="Anchor">The landmark, or that pose.</param>
/// <param name="Position">Roughly where it is in the world.</param>
internal sealed record KnownLandmark(string Name, Key Anchor, Point3 Position)
{
    // One pixel's depth is taken as this, give or take as much:
    // in inverse depth that covers all from a few metres to infinity.
    private const double UnknownDepth = 10;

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
            var found =
                Triangulation.Of(
                    [.. track.Select(seen => new CameraView(step.EarlierPose(seen.Step).AsPose3(), seen.Observation))]);
            (var depth, depthError) = found is { DepthError: < 0.3 } fix
                ? (new CameraView(pose.AsPose3(), observation).CameraPose.ToLocal(fix.Point).Z, 2 * fix.DepthError)
                : (UnknownDepth, 1);
            local = camera.ToRobot(depth * camera.Ray(observation.Reading));
        }
        return new(name, Key.Pose(pose.Space, seenAt), pose.ToWorld(local))
        {
            Local = local,
            LocalCovariance = new(() => CovarianceOf(observation, local, depthError)),
        };
    }

    private static Matrix<double> CovarianceOf(Observation observation, Point3 local, double depthError)
    {
        _ = observation.WhitenedError(local, out var slope);
        var size = observation.Model.Space.PointKind.Dimension;
        var ray = local - observation.Model.ToRobot(default);
        var alongRay = 1 / (depthError * double.Max(ray.Dot(ray), double.Epsilon));
        var information = Matrix<double>.Build.Dense(size, size, (i, j) =>
            slope.X[i] * slope.X[j] + slope.Y[i] * slope.Y[j] + slope.Z[i] * slope.Z[j]
            + alongRay * alongRay * ray[i] * ray[j]);
        return (information + 1e-9 * Matrix<double>.Build.DenseIdentity(size)).Inverse();
    }
}
