using System.Net;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Math.Inference;
using Rub.Perception;
using Rub.Perception.Formats;

namespace Rub.Actors.Fleet;

internal static class Refusals
{
    /// <summary>The solver's failure, with the variable under the name that the robot knows it by.</summary>
    public static Problem Explain(Exception cause, DurableRobot robot, Frame frame)
    {
        if (cause is not UnsolvableException { Variable: var key } failure)
            return Problem.Of(HttpStatusCode.UnprocessableContent, cause.Message);
        var name = key.IsPose ? key.ToString()
            : SolverErrors.LandmarkId(key.Index, frame, robot.State.FrontEnd.Landmarks) is { } id ? $"landmark {id}"
            : "a new landmark";
        var problem = Problem.Of(HttpStatusCode.UnprocessableContent, $"{name} {failure.Cause}");
        problem.Variable = name;
        return problem;
    }
}
