using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>Finds a pose from points of the world that the robot sees, with no guess to start from.</summary>
internal sealed class PoseFit(Space space)
{
    // A pair is left out of the second fit if it is this many times further off than the median pair.
    private const double OutlierRatio = 4;

    private const int MinRays = 4, MaxRays = 64, RayIterations = 40;

    private readonly List<Pair> pairs = [];
    private readonly List<Ray> rays = [];

    /// <summary>A point whose position is known both on the robot and in the world.</summary>
    public void Add(Point3 local, Point3 world) => pairs.Add(new(local, world));

    public void Add(in Observation observation, Point3 world)
    {
        if (observation.Model.Locate(observation.Reading) is { } local)
            Add(local, world);
        else if (observation.Model is CameraModel camera && rays.Count < MaxRays)
        {
            var origin = camera.ToRobot(default);
            rays.Add(new(origin, camera.ToRobot(camera.Bearing(observation.Reading)) - origin, world));
        }
    }

    /// <returns>Null if there are too few points.</returns>
    public Value? Solve()
    {
        Value? pose = null;
        if (pairs.Count >= space.PointKind.Dimension)
            pose = AlignWithoutOutliers();
        else if (rays.Count >= MinRays)
            pose = AlignWithRays();
        return pose is { IsFinite: true } ? pose : null;
    }

    private Value? AlignWithoutOutliers()
    {
        var pose = Align(pairs);
        var limit = OutlierRatio * pairs.Select(Residual).Order().ElementAt(pairs.Count / 2);
        var close = pairs.FindAll(pair => Residual(pair) <= limit);
        return close.Count >= space.PointKind.Dimension ? Align(close) : pose;

        double Residual(Pair pair) => (pose.ToWorld(pair.Local) - pair.World).Length;
    }

    private Value Align(List<Pair> some) =>
        RigidAlignment.Of(space, some.ConvertAll(pair => pair.Local), some.ConvertAll(pair => pair.World));

    /// <summary>
    /// One camera gives directions alone. Each point is put on its ray where the pose so far has it nearest, and the
    /// pose is aligned to those (the orthogonal iteration of Lu, Hager and Mjolsness, for PnP). That has false minima,
    /// so it starts from eight rotations and keeps the best.
    /// </summary>
    private Value? AlignWithRays()
    {
        double[] signs = [1, -1];
        var starts = from x in signs from y in signs from z in signs select Rotation3.FromQuaternion(x, y, z, 1);
        return starts.Select(FollowRays).MinBy(pose => rays.Sum(ray => ray.Residual(pose)));
    }

    private Pose3 FollowRays(Rotation3 start)
    {
        var pose = BestPoseFor(start);
        for (var iteration = 0; iteration < RayIterations; iteration++)
        {
            var onRays = rays.ConvertAll(ray => new Pair(ray.Nearest(pose.ToLocal(ray.World)), ray.World));
            pose = BestPoseFor(Align(onRays).AsPose3().Rotation);
        }
        return pose;
    }

    /// <summary>The position, for a rotation, from which the rays pass nearest to their points.</summary>
    private Pose3 BestPoseFor(Rotation3 rotation)
    {
        Matrix3 sum = default;
        Point3 rhs = default;
        foreach (var ray in rays)
        {
            var across = Matrix3.Across(rotation * ray.Direction);
            sum += across;
            rhs += across * (ray.World - rays[0].World - rotation * ray.Origin);
        }
        return new(rays[0].World + sum.SolveSymmetric(rhs), rotation);
    }

    private readonly record struct Pair(Point3 Local, Point3 World);

    /// <summary>The origin and the unit direction are in the robot's frame.</summary>
    private readonly record struct Ray(Point3 Origin, Point3 Direction, Point3 World)
    {
        /// <summary>A point behind the camera is taken as far in front.</summary>
        public Point3 Nearest(Point3 local) => Origin + double.Abs((local - Origin).Dot(Direction)) * Direction;

        /// <summary>One less the cosine of the angle between the ray and its point.</summary>
        public double Residual(in Pose3 pose)
        {
            var toward = pose.ToLocal(World) - Origin;
            return 1 - toward.Dot(Direction) / toward.Length;
        }
    }
}
