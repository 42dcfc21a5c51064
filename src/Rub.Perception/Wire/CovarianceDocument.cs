using Rub.Math.Factors;

namespace Rub.Perception.Wire;

/// <summary>The joint covariance of some poses and then some landmarks, in the order in which they are named.</summary>
internal static class CovarianceDocument
{
    // Many clients escape the commas of a list that they are given as one text.
    private const string CommaHint =
        "; %2C is a comma within an id, so separate ids by plain commas, or repeat the parameter";

    private static readonly Field Poses = Field.Body["poses"], Landmarks = Field.Body["landmarks"];

    /// <exception cref="ProblemException">A variable is not in the belief, or is named twice.</exception>
    public static CovarianceAnswer Of(IEnumerable<int> poses, IEnumerable<string> landmarks, Robot robot)
    {
        var answer = new CovarianceAnswer { Step = robot.Slam.Step };
        List<Key> keys = [];
        foreach (var step in poses)
        {
            var key = HeldVariables.Pose(step, robot.Slam, Poses);
            Poses.Forbid(keys.Contains(key), $"names pose {step} twice");
            Add(key, new() { Pose = step });
        }
        foreach (var id in landmarks)
        {
            var key = HeldVariables.Landmark(id, robot, Landmarks, id.Contains(',') ? CommaHint : "");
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

    private static ProblemException NamedTwice(string first, string second) => Landmarks.Refuse(first == second
        ? $"names '{first}' twice"
        : $"names one landmark twice: '{first}' and '{second}' have been merged");
}
