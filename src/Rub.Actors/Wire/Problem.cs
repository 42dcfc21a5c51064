namespace Rub.Actors.Wire;

internal sealed partial class Problem
{
    public static Problem Of(Fault fault, string detail) => new() { Fault = fault, Detail = detail };

    public static Problem Unusable(string field, string cause) =>
        new() { Fault = Fault.Unusable, Field = field, Detail = $"{field} {cause}" };

    public static Problem NoSuchRobot(string id) => Of(Fault.NotFound, $"there is no robot '{id}'");

    public static Problem Conflict(string detail, int nextStep) =>
        new() { Fault = Fault.Conflict, Detail = detail, NextStep = nextStep };

    public static Problem TooMany(string detail) => Of(Fault.TooMany, detail);

    public static Problem Unavailable(string cause) => Of(Fault.Unavailable, $"{cause}; send the request again");

    public Reply ToReply() => new() { Problem = this };

    public ProblemException ToException() => new(this);
}

/// <summary>Ends a request with an answer. Nothing has changed.</summary>
internal sealed class ProblemException(Problem problem) : Exception(problem.Detail)
{
    public Problem Problem => problem;
}
