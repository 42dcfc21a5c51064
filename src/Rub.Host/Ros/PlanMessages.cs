using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Perception.PathPlanning;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

/// <summary>What the node asks of the service for any plan, and the poses that it makes of the answer.</summary>
internal static class PlanMessages
{
    // In metres: the poses of a path are so far apart, for a controller to follow.
    private const double Spacing = 0.05;

    private const int MaxPoses = 10_000;

    /// <summary>It has no goal yet.</summary>
    public static Request RequestFor(NodeSettings settings)
    {
        var body = new PlanBody { Radius = settings.Radius };
        if (settings.SigmaLimit is { } limit)
            body.SigmaLimit = limit;
        return new() { Robot = settings.Robot, Plan = body };
    }

    public static GlobalPath PathOf(Rows corners) =>
        new(corners.Items.Select(corner => new Point2(corner.Items[0], corner.Items[1])));

    /// <summary>Each faces the next, and the last as the goal does.</summary>
    public static Pose2[] PosesOf(GlobalPath path, double lastHeading)
    {
        var points = path.Points(Spacing, MaxPoses);
        return
        [
            .. points.Zip(
                points.Skip(1),
                (point, next) => new Pose2(point.X, point.Y, double.Atan2(next.Y - point.Y, next.X - point.X))),
            new(points[^1].X, points[^1].Y, lastHeading),
        ];
    }
}
