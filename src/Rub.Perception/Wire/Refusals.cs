using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Perception.Formats;
using Rub.Perception.Mapping.Landmarks;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.Wire;

internal static class Refusals
{
    /// <summary>The solver's failure, with the variable under the name that the robot knows it by.</summary>
    /// <param name="explores">The request is a plan that has explore in place of a goal.</param>
    public static Problem Explain(Exception cause, LandmarkNames mapped, Frame? frame, bool explores) => cause switch
    {
        ProblemException refusal => refusal.Problem,
        NoWayException none when explores => CannotExplore(CodeOf(none), none.Reason),
        NoWayException none => Problem.OfField(CodeOf(none), "goal", cause.Message),
        UnsolvableException failure => Unsolvable(NameOf(failure.Variable, mapped, frame), failure),
        _ when explores => CannotExplore(RefusalCode.InvalidField, cause.Message),
        _ => Problem.Of(RefusalCode.InvalidRequest, cause.Message),
    };

    private static RefusalCode CodeOf(NoWayException none) => none.IsLost ? RefusalCode.Lost : RefusalCode.NoWay;

    private static Problem CannotExplore(RefusalCode code, string reason) =>
        Problem.OfField(code, "explore", $"explore is not possible: {reason}");

    private static Problem Unsolvable(string variable, UnsolvableException failure)
    {
        var problem = Problem.Of(RefusalCode.Unsolvable, $"{variable} {failure.Cause}");
        problem.Variable = variable;
        return problem;
    }

    private static string NameOf(Key variable, LandmarkNames mapped, Frame? frame)
    {
        if (!variable.IsLandmark)
            return variable.ToString();
        var id = SolverErrors.LandmarkId(variable.Index, frame ?? new(), mapped);
        return id is null ? "a new landmark" : $"landmark {id}";
    }
}
