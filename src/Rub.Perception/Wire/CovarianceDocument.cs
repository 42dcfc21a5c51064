using Rub.Math.Factors;
using Rub.Math.Reuse;

namespace Rub.Perception.Wire;

/// <summary>The joint covariance of some poses and then some landmarks, in the order in which they are named.</summary>
internal static class CovarianceDocument
{
    private static readonly Field Poses = Field.Body["poses"], Landmarks = Field.Body["landmarks"];

    /// <exception cref="ProblemException">A variable is not in the belief, or is named twice.</exception>
    public static CovarianceAnswer Of(IEnumerable<int> poses, IEnumerable<string> landmarks, Robot robot)
    {
        var answer = new CovarianceAnswer { Step = robot.Slam.Step };
        List<Key> keys = [];
        foreach (var step in poses)
        {
            var key = PoseKey(step, robot.Slam);
            Poses.Forbid(keys.Contains(key), $"names pose {step} twice");
            Add(key, new() { Pose = step });
        }
        foreach (var id in landmarks)
        {
            var key = LandmarkKey(id, robot);
            if (keys.Contains(key))
                throw NamedTwice(answer.Variables[keys.IndexOf(key)].Landmark, id);
            Add(key, new() { Landmark = id });
        }
        answer.Covariance = Rows.Of(robot.Slam.Belief.Covariance([.. keys]));
        return answer;

        void Add(Key key, VariableAnswer variable)
        {
            variable.Row = keys.Sum(earlier => earlier.Dimension);
            variable.Dimension = key.Dimension;
            answer.Variables.Add(variable);
            keys.Add(key);
        }
    }

    private static Key PoseKey(int step, SlamState slam)
    {
        Poses.Forbid(step > slam.Step, $"names pose {step}, but the newest step is {slam.Step}");
        var key = Key.Pose(slam.Space, step);
        if (!slam.Belief.Contains(key))
            throw Poses.Refuse($"names pose {step}, which has left the belief: {WhyItLeft(step, slam)}");
        return key;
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

    private static Key LandmarkKey(string id, Robot robot)
    {
        if (robot.Perception.Landmarks.TryGetKey(id, out var key) && robot.Slam.Belief.Contains(key))
            return key;
        var cause = $"names '{id}', which is not in the map";
        if (robot.Slam.Options.Retain.Steps is { } lag)
            cause += $"; retain is {lag}, so a landmark leaves with the last pose that saw it";
        // Many clients escape the commas of a list that they are given as one text.
        if (id.Contains(','))
            cause += "; %2C is a comma within an id, so separate ids by plain commas, or repeat the parameter";
        throw Landmarks.Refuse(cause);
    }

    private static ProblemException NamedTwice(string first, string second) => Landmarks.Refuse(first == second
        ? $"names '{first}' twice"
        : $"names one landmark twice: '{first}' and '{second}' have been merged");
}
