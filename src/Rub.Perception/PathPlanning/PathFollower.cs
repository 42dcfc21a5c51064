using Rub.Math.Geometry;
using Rub.Math.Planning;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The actions that follow a path. The robot turns on the spot until it can drive at the next corner.
/// </summary>
internal static class PathFollower
{
    // Near a wall a step is shortened until so many sigmas of it fit, but to no less than this fraction.
    private const double Sigmas = 4, MinSpeed = 0.3;

    /// <param name="slip">The sigma of a whole step's translation.</param>
    /// <returns>At least one, which is no motion if the robot is at the end.</returns>
    public static ImmutableArray<Value> Follow(
        GlobalPath path, Pose2 pose, Vehicle vehicle, double slip, DistanceField distances, int steps)
    {
        var tolerance = PathPlanningParameters.Default.CornerTolerance;
        List<Value> actions = [];
        foreach (var corner in path.Corners)
            while (actions.Count < steps && pose.ToLocal(corner).Length > tolerance)
            {
                var action = StepTowards(corner, pose, vehicle, slip, distances);
                actions.Add(action);
                pose *= action.AsPose2();
            }
        return actions.Count > 0 ? [.. actions] : [Pose2.Identity];
    }

    private static Value StepTowards(Point2 corner, Pose2 pose, Vehicle vehicle, double slip, DistanceField distances)
    {
        var ahead = pose.ToLocal(corner);
        var steering = double.Atan2(ahead.Y, ahead.X) / vehicle.MaxTurn;
        if (double.Abs(steering) > 1)
            return vehicle.Action(new(0, double.Sign(steering)));

        var length = double.Min(vehicle.StepLength, ahead.Length);
        var next = pose.ToWorld(length / ahead.Length * ahead);
        var room = distances.ClearanceAt(next) - vehicle.Radius - distances.Layout.Resolution / 2;
        var speed = double.Min(length / vehicle.StepLength, double.Max(MinSpeed, room / (Sigmas * slip)));
        return vehicle.Action(new(speed, steering));
    }
}
