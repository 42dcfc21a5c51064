using Rub.Math.Reuse;

namespace Rub.Perception.Robots;

/// <summary>Says which of the predicted beliefs a change is best repaired from.</summary>
/// <param name="Odometry">Null for a robot that is moved by its IMU, which gets the latest.</param>
internal readonly record struct BeliefQuery(Motion? Odometry)
{
    /// <summary>
    /// A robot may plan again and again without moving; the newest plans are the ones that it will follow.
    /// </summary>
    public const int MaxBeliefs = 256;

    /// <returns>Null if no prediction could be of use.</returns>
    public static BeliefQuery? For(Robot robot, Input input)
    {
        if (robot.Perception.MotionModel is not null)
            return new(Odometry: null);
        return input.Odometry is { } odometry ? new(odometry) : null;
    }

    /// <param name="futures">The oldest first.</param>
    public FutureBelief? Choose(IEnumerable<FutureBelief> futures, SlamState state)
    {
        var latestFirst = futures.Reverse().Where(future => future.Follows(state));
        return Odometry is null ? latestFirst.FirstOrDefault() : FutureBelief.Nearest(latestFirst, Odometry);
    }
}
