using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>A camera's reading of a landmark, with the pose that it was taken from.</summary>
internal readonly record struct CameraView(Pose3 Pose, Observation Observation)
{
    public CameraModel Camera => (CameraModel)Observation.Model;

    /// <summary>In the world; <see cref="Pose"/> is the robot's.</summary>
    public Pose3 CameraPose => Camera.SensorPose is { } mount ? Pose * mount : Pose;

    /// <summary>The unit vector from the camera towards the landmark, in the world.</summary>
    public Point3 Direction => CameraPose.Rotation * Camera.Bearing(Observation.Reading);
}

/// <summary>The point that best explains some views, with the poses taken as exact.</summary>
/// <param name="DepthError">
/// The standard deviation of its distance from the last camera, as a share of that distance.
/// </param>
/// <param name="WorstError">The longest of the views' whitened errors.</param>
internal readonly record struct Triangulation(Point3 Point, double DepthError, double WorstError)
{
    /// <summary>In sigmas. Views that disagree by more are taken to be that much noisier.</summary>
    public const double UsualError = 2;

    private const int Refinements = 3;

    public bool ViewsAgree => WorstError <= UsualError;

    /// <summary>Whether the depth is known to this share of it.</summary>
    public bool IsWithin(double share) => DepthError * double.Max(1, WorstError / UsualError) <= share;

    /// <returns>Null if the rays are parallel, or meet behind a camera.</returns>
    public static Triangulation? Of(ReadOnlySpan<CameraView> views)
    {
        var point = NearestToRays(views);
        for (var pass = 0; ; pass++)
        {
            Matrix3 information = default;
            Point3 gradient = default;
            var worst = 0.0;
            foreach (ref readonly var view in views)
            {
                var local = view.Pose.ToLocal(point);
                if (!view.Camera.CanSee(local))
                    return null;
                var error = view.Observation.WhitenedError(local, out var byLocal);
                var byPoint = byLocal * view.Pose.Rotation.Inverse.Matrix;
                information += byPoint.Transposed * byPoint;
                gradient += error * byPoint;
                worst = double.Max(worst, error.Length);
            }
            if (pass == Refinements)
            {
                var ray = point - views[^1].CameraPose.Position;
                var depthError = double.Sqrt(ray.Dot(information.SolveSymmetric(ray))) / ray.Dot(ray);
                return double.IsFinite(depthError + worst) ? new(point, depthError, worst) : null;
            }
            point -= information.SolveSymmetric(gradient);
        }
    }

    /// <summary>The distance from a line through c along the unit vector d is |(I − ddᵀ)(p − c)|.</summary>
    private static Point3 NearestToRays(ReadOnlySpan<CameraView> views)
    {
        var origin = views[^1].CameraPose.Position;
        Matrix3 sum = default;
        Point3 rhs = default;
        foreach (ref readonly var view in views)
        {
            Add(view.CameraPose.Position, view.Direction);
            if (view.Camera is not { IsStereo: true } camera)
                continue;
            var reading = view.Observation.Reading;
            var rightCentre = view.CameraPose.ToWorld(new(camera.Baseline, 0, 0));
            Add(rightCentre, view.CameraPose.Rotation * camera.Bearing(reading with { X = reading.Y }));
        }
        return origin + sum.SolveSymmetric(rhs);

        void Add(Point3 centre, Point3 d)
        {
            var across = Matrix3.Across(d);
            sum += across;
            rhs += across * (centre - origin);
        }
    }
}
