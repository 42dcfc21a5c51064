using Rub.Math.Inference;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds.Landmarks;
using Rub.Perception.Wayfinding;

namespace Rub.Actors.Wire;

internal static class Refusals
{
    /// <summary>The solver's failure, with the variable under the name that the robot knows it by.</summary>
    public static Problem Explain(Exception cause, LandmarkNames mapped, Frame? frame)
    {
        if (cause is ProblemException refusal)
            return refusal.Problem;
        if (cause is NoWayException)
            return new() { Fault = Fault.Unusable, Field = "goal", Detail = cause.Message };
        if (cause is not UnsolvableException { Variable: var key } failure)
            return Problem.Of(Fault.Unusable, cause.Message);
        var name = !key.IsLandmark ? key.ToString()
            : SolverErrors.LandmarkId(key.Index, frame ?? new(), mapped) is { } id ? $"landmark {id}"
            : "a new landmark";
        var problem = Problem.Of(Fault.Unusable, $"{name} {failure.Cause}");
        problem.Variable = name;
        return problem;
    }
}
