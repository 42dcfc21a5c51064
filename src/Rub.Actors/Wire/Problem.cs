using System.Net;

namespace Rub.Actors.Wire;

internal sealed partial class Problem
{
    public static Problem Of(HttpStatusCode status, string detail) => new() { Status = (int)status, Detail = detail };

    public static Problem Unusable(string field, string cause) =>
        new() { Status = (int)HttpStatusCode.UnprocessableContent, Field = field, Detail = $"{field} {cause}" };

    public static Problem NoSuchRobot(string id) => Of(HttpStatusCode.NotFound, $"there is no robot '{id}'");

    public static Problem Conflict(string detail, int nextStep) =>
        new() { Status = (int)HttpStatusCode.Conflict, Detail = detail, NextStep = nextStep };

    public static Problem TooMany(string detail) => Of(HttpStatusCode.TooManyRequests, detail);

    public static Problem Unavailable(string cause) => Of(HttpStatusCode.ServiceUnavailable, $"{cause}; send the request again");

    public Reply ToReply() => new() { Problem = this };

    public ProblemException ToException() => new(this);
}

/// <summary>Ends a request with an answer. Nothing has changed.</summary>
internal sealed class ProblemException(Problem problem) : Exception(problem.Detail)
{
    public Problem Problem => problem;
}
