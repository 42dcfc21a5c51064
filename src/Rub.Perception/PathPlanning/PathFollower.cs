using Rub.Math.Geometry;
using Rub.Math.Planning;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The actions that follow a way. The robot turns on the spot until it can drive straight at the next corner.
/// </summary>
internal static class PathFollower
{
    // In metres: a corner this near has been reached.
    private const double Reached = 0.005;

    // Near a wall a step is shortened until so many sigmas of it fit, but to no less than this share.
    private const double Sigmas = 4, MinSpeed = 0.3;

    /// <param name="slip">The sigma of a whole step's shift.</param>
    /// <returns>At least one, which is no motion if the robot is at the end.</returns>
    public static ImmutableArray<Value> Follow(
        GlobalPath way, Pose2 pose, Vehicle vehicle, double slip, DistanceField terrain, int steps)
    {
        List<Value> actions = [];
        foreach (var corner in way.Corners)
            while (actions.Count < steps && pose.ToLocal(corner) is { Length: > Reached } ahead)
            {
                var turn = double.Atan2(ahead.Y, ahead.X) / vehicle.MaxTurn;
                var length = double.Min(vehicle.StepLength, ahead.Length);
                var next = pose.ToWorld(length / ahead.Length * ahead);
                var room = terrain.ClearanceAt(next) - vehicle.Radius - terrain.Layout.Resolution / 2;
                var speed = double.Min(length / vehicle.StepLength, double.Max(MinSpeed, room / (Sigmas * slip)));
                actions.Add(vehicle.Action(double.Abs(turn) > 1 ? new(0, double.Sign(turn)) : new(speed, turn)));
                pose *= actions[^1].AsPose2();
            }
        return actions.Count > 0 ? [.. actions] : [Pose2.Identity];
    }
}
