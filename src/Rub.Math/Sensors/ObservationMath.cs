using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>The arithmetic of single readings that front ends need.</summary>
internal static class ObservationMath
{
    /// <summary>
    /// The error if the landmark is at this position in the robot's frame, and its derivative, both in sigmas.
    /// </summary>
    public static Point3 WhitenedError(this in Observation observation, Point3 local, out Matrix3 byLocal)
    {
        var whitening = WhiteningOf(observation.Noise);
        var expected = observation.Model.Project(local, out byLocal);
        byLocal = whitening * byLocal;
        return whitening * observation.Model.Difference(expected, observation.Reading);
    }

    /// <summary>The same reading, for a robot's pose from which the one that it was taken at has this offset.</summary>
    public static Observation MovedBy(this in Observation observation, in Value offset) =>
        observation with
        {
            Model = observation.Model.MountedAt(offset.ToPose3() * (observation.Model.SensorPose ?? Pose3.Identity)),
        };

    /// <summary>The unit vector towards what gave this reading, in the (left) camera's frame.</summary>
    public static Point3 Bearing(this CameraModel camera, Point3 reading)
    {
        var ray = camera.Ray(reading);
        return 1 / ray.Length * ray;
    }

    /// <summary>
    /// Whether it is a range and a bearing, from the robot's origin, of which the range has no weight.
    /// </summary>
    public static bool IsBearingOnly(this in Observation observation) =>
        observation is { Model: RangeBearingModel { SensorPose: null }, Noise.Information: [0, 0, 0, _] };

    /// <summary>A stereo reading's disparity, in its standard deviations.</summary>
    public static double DisparityInSigmas(this in Observation stereo)
    {
        var information = stereo.Noise.Information;
        var disparity = (stereo.Reading.X - stereo.Reading.Y) * double.Sign(((CameraModel)stereo.Model).Baseline);
        return disparity / double.Sqrt(1 / information[0] + 1 / information[4]);
    }

    /// <summary>
    /// A planar reading as the point that it gives in the robot's frame, whose error stays linear over a long way; any
    /// other as it is.
    /// </summary>
    public static Observation AsPointIfPlanar(this in Observation observation)
    {
        if (observation.Model is { Space: Space.Spatial } or PointModel { Mount: null })
            return observation;
        if (observation.Model.Locate(observation.Reading) is not { } point)
            return observation;
        _ = observation.WhitenedError(point, out var slope);
        var information = slope.Transposed * slope;
        var noise = Noise.FromInformation([information.X.X, information.X.Y, information.X.Y, information.Y.Y]);
        return new(PointModel.Planar, point, noise);
    }

    private static Matrix3 WhiteningOf(Noise noise)
    {
        var w = noise.Whitening;
        return noise.Dimension switch
        {
            1 => Matrix3.Diagonal(w[0], 0, 0),
            2 => new(new(w[0], w[1], 0), new(w[2], w[3], 0), default),
            _ => new(new(w[0], w[1], w[2]), new(w[3], w[4], w[5]), new(w[6], w[7], w[8])),
        };
    }
}
