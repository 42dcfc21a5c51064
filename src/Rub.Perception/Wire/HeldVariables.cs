using Rub.Math.Factors;
using Rub.Math.Reuse;

namespace Rub.Perception.Wire;

/// <summary>The keys of variables that a caller names, and that must be in the belief.</summary>
internal static class HeldVariables
{
    /// <exception cref="ProblemException">It is not in the belief.</exception>
    public static Key Pose(int step, SlamState slam, Field field)
    {
        field.Forbid(step < 0, $"names pose {step}, but steps are numbered from 0");
        field.Forbid(step > slam.Step, $"names pose {step}, but the newest step is {slam.Step}");
        var key = Key.Pose(slam.Space, step);
        if (!slam.Belief.Contains(key))
            throw field.Refuse($"names pose {step}, which has left the belief: {WhyItLeft(step, slam)}");
        return key;
    }

    /// <exception cref="ProblemException">It is not in the belief.</exception>
    public static Key Landmark(string id, Robot robot, Field field, string hint = "")
    {
        if (robot.Perception.Landmarks.TryGetKey(id, out var key) && robot.Slam.Belief.Contains(key))
            return key;
        var cause = $"names '{id}', which is not in the map";
        if (robot.Slam.Options.Retain.Steps is { } lag)
            cause += $"; retain is {lag}, so a landmark leaves with the last pose that saw it";
        throw field.Refuse(cause + hint);
    }

    private static string WhyItLeft(int step, SlamState slam)
    {
        // Beyond the horizon, nothing else takes a pose out.
        if (step >= slam.Horizon)
            return "it is not a keyframe, and such a pose leaves with the next step, whatever retain is";
        if (slam.Options.Retain.Steps is { } lag)
            return $"retain is {lag}, so only the last {lag} steps are sure to stay";
        return slam.Options.Retain.IsMap
            ? "retain is map, so of the older poses only one for each place stays"
            : "it left under an earlier retain, and does not come back";
    }
}
