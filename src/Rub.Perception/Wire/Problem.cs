namespace Rub.Perception.Wire;

/// <summary>Every problem is made by <see cref="Of"/>, so that none lacks its code. A test holds that.</summary>
internal sealed partial class Problem
{
    private const string SendAgain = "; send the request again";

    public static Problem Of(RefusalCode code, string detail) =>
        new() { Fault = code.Fault, Code = code.Name, Detail = detail };

    /// <param name="field">The part of the request that is at fault.</param>
    public static Problem OfField(RefusalCode code, string field, string detail)
    {
        var problem = Of(code, detail);
        problem.Field = field;
        return problem;
    }

    public static Problem NoSuchRobot(string id) => Of(RefusalCode.NoSuchRobot, $"there is no robot '{id}'");

    public static Problem NoSuchSite(string id) => Of(RefusalCode.NoSuchSite, $"there is no site '{id}'");

    public static Problem StepConflict(RefusalCode code, string detail, int nextStep)
    {
        var problem = Of(code, detail);
        problem.NextStep = nextStep;
        return problem;
    }

    public static Problem AmendmentConflict(RefusalCode code, string detail, int nextAmendment)
    {
        var problem = Of(code, detail);
        problem.NextAmendment = nextAmendment;
        return problem;
    }

    /// <summary>For a request that may work if it is sent again.</summary>
    public static Problem Unavailable(RefusalCode code, string cause) => Of(code, cause + SendAgain);

    /// <summary>What went wrong, for a request that is sent again without its user.</summary>
    public static string CauseOf(Exception error) => error.Message.Replace(SendAgain, "", StringComparison.Ordinal);

    public static Problem Timeout(TimeSpan waited) =>
        Unavailable(RefusalCode.Timeout, $"there was no answer within {waited.TotalSeconds} s");

    public ProblemException ToException() => new(this);
}

/// <summary>Ends a request with an answer. Nothing has changed.</summary>
internal sealed class ProblemException(Problem problem) : Exception(problem.Detail)
{
    public ProblemException(RefusalCode code, string detail)
        : this(Problem.Of(code, detail))
    {
    }

    public Problem Problem => problem;
}
