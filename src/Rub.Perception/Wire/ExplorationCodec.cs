using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Perception.Wire;

/// <summary>What a plan and its answer have more when the robot explores.</summary>
internal static class ExplorationCodec
{
    /// <summary>In the order of <see cref="ExplorationRule"/>.</summary>
    public static ImmutableArray<string> Rules { get; } = ["belief", "nearest"];

    /// <summary>In the order of <see cref="UnreachedReason"/>.</summary>
    public static ImmutableArray<string> Reasons { get; } = ["no-way", "given-up", "not-seen"];

    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static ExplorePolicy Decode(PlanBody body, Robot robot, Goal goal, Vehicle vehicle)
    {
        var field = Field.Body;
        field["explore"].Forbid(body.Goal is not null, "is one too many: give goal or explore");
        field["candidates"].Forbid(body.Candidates.Count > 0, "are for a plan with a goal");
        field["explore"].Forbid(robot.Scans is null, "needs a robot that has had a scan");
        return new(vehicle)
        {
            Goal = goal,
            Rule = body.HasRule ? (ExplorationRule)Rules.IndexOf(field["rule"].OneOf(body.Rule, Rules)) : default,
            Boundary = body.Boundary is { } corners ? BoundaryOf(corners) : [],
            GivesUp = body.GiveUp,
        };
    }

    /// <exception cref="ProblemException">A plan with a goal has a field that is for exploring.</exception>
    public static void RequireNone(PlanBody body)
    {
        const string Cause = "is for a plan with explore";
        Field.Body["boundary"].Forbid(body.Boundary is not null, Cause);
        Field.Body["rule"].Forbid(body.HasRule, Cause);
        Field.Body["giveUp"].Forbid(body.GiveUp, Cause);
    }

    public static void Encode(ExplorePolicy policy, PlanBody body)
    {
        body.Explore = true;
        body.Rule = Rules[(int)policy.Rule];
        body.GiveUp = policy.GivesUp;
        if (!policy.Boundary.IsEmpty)
            body.Boundary = new() { Items = { policy.Boundary.Select(corner => Vector.Of(corner)) } };
    }

    public static void Encode(ExplorationReport report, PlanAnswer answer)
    {
        answer.Done = report.IsDone;
        answer.Exploration = new()
        {
            SeenArea = report.SeenArea,
            GoalsGivenUp = report.GoalsGivenUp,
            Frontiers = { report.Frontiers.Select(AnswerOf) },
        };
        if (report.Goal is not { } goal)
            return;
        answer.Goal = Vector.Of(goal.Position);
        answer.Exploration.GoalHeading = goal.Heading;
        answer.Exploration.GoalSigma = report.GoalSigma;
        answer.Exploration.Chosen = report.IsNewChoice;
    }

    /// <returns>Null unless the plan explores.</returns>
    public static ExplorationReport? ReportOf(PlanAnswer answer) => answer.Exploration is not { } more ? null : new()
    {
        Goal = answer.Goal?.Items is [var x, var y] ? new Pose2(x, y, more.GoalHeading) : null,
        GoalSigma = more.GoalSigma,
        IsNewChoice = more.Chosen,
        SeenArea = more.SeenArea,
        GoalsGivenUp = more.GoalsGivenUp,
        Frontiers = [.. more.Frontiers.Select(FrontierOf)],
    };

    private static FrontierAnswer AnswerOf(Frontier frontier)
    {
        var answer = new FrontierAnswer { Position = Vector.Of(frontier.Position), Length = frontier.Length };
        if (frontier.Unreached is { } reason)
            answer.Unreached = Reasons[(int)reason];
        return answer;
    }

    private static Frontier FrontierOf(FrontierAnswer answer) => new(
        new(answer.Position.Items[0], answer.Position.Items[1]),
        answer.Length,
        answer.HasUnreached ? (UnreachedReason)Reasons.IndexOf(answer.Unreached) : null);

    private static ImmutableArray<Point2> BoundaryOf(Rows rows)
    {
        var field = Field.Body["boundary"];
        ImmutableArray<Point2> corners =
            [.. rows.Select((row, i) => field[i].Numbers(row, 2)).Select(corner => new Point2(corner[0], corner[1]))];
        return BoundaryZones.FaultOf(corners) is { } fault ? throw field.Refuse(fault) : corners;
    }
}
