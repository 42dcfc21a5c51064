using Rub.Math.Planning;
using Rub.Math.Reuse;

namespace Rub.Perception.Formats;

/// <summary>
/// What a replayed robot intends before each step. Of a frame, only its odometry or its IMU samples are known before it
/// arrives.
/// </summary>
/// <param name="constantVelocity">The action is the last odometry rather than the next.</param>
internal sealed class ReplayPolicy(bool constantVelocity)
{
    private Motion? lastOdometry;

    /// <returns>The frame as it is to be sent, and the policy to plan with before that, if there is one.</returns>
    public (Frame Frame, IPolicy? Policy) Next(Robot robot, Frame frame)
    {
        var perception = robot.Perception;
        var step = robot.Slam.Step + 1;
        if (perception.MotionModel is { } model)
            return (
                frame, constantVelocity || step == 0 ? null : model.Intend(perception.Times, frame.Imu, frame.Time));
        if (frame.Image is not null)
            frame = frame with { Odometry = perception.OdometryOf(frame, step) };
        var action = constantVelocity ? lastOdometry : frame.Odometry;
        lastOdometry = frame.Odometry ?? lastOdometry;
        return (frame, action is null ? null : new FixedActionPolicy(action));
    }
}
