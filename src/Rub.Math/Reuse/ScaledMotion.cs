using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse;

/// <summary>What an action leads to, for a robot whose belief holds the scales of its wheels.</summary>
internal static class ScaledMotion
{
    /// <summary>Whether a motion is such as wheels count.</summary>
    public static bool CanScale(Motion motion) =>
        motion is { Delta.Space: Space.Planar, ModelFactor: null, Backward: null, Noise.Loss: null };

    /// <param name="action">As the wheels will count it.</param>
    /// <returns>The same action for any other robot.</returns>
    public static Motion Of(SlamState prepared, Motion action)
    {
        var last = WheelScales.Family[prepared.Step];
        if (!CanScale(action) || !prepared.Belief.Contains(last))
            return action;
        var scales = prepared.Belief.Estimate(last);
        var counted = action.Delta.AsPose2();
        var turn = WheelScales.ClearTurn(counted.Heading, counted.Position.Length, action.Noise);
        return new(WheelScales.Apply(scales, counted, turn), action.Noise)
        {
            ModelFactor = WheelFactor.Of(action.ToFactor(prepared.PoseKey, prepared.NextPoseKey), turn),
            Variables = [new(WheelScales.Family[prepared.Step + 1], scales)],
        };
    }
}
