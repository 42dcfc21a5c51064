using Google.Protobuf;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>Turns one robot's requests into commands for its actor, and what comes of those into replies.</summary>
internal sealed class RobotRequests(string id, FleetSettings settings, HistoryReader history)
{
    private readonly BodyLimits limits = new(settings.MaxObservations, settings.MaxCandidates, settings.MaxHorizon);

    /// <param name="site">For a request that creates a robot in a site.</param>
    /// <returns>Null for a request that this version does not know.</returns>
    public Command? CommandFor(Request request, SiteStart? site) => request switch
    {
        { Create: { } body } => new Change(robot => Create((StoredRobot?)robot, body, request.MapFile, site)),
        { Step: { } step } => new Change(robot => Step(Existing(robot), step)),
        { Amendment: { } amendment } => new Change(robot => Amend(Existing(robot), amendment)),
        { IsPlan: true } => new Plan(robot => PolicyOf(request, Existing(robot))),
        { Delete: not null } => new Delete(),
        _ => null,
    };

    public Reply ReplyTo(Request request, Done done)
    {
        if (done.Robot is not StoredRobot robot)
            return new() { Done = new() };
        if (request.Create is not null && done.Result is not null)
            return new() { Created = robot.AnswerToStep(0) };
        if (request.Amendment is { } amendment)
            return new() { Step = AnswerToAmendment(robot, amendment.Number) };
        return new() { Step = AnswerToStep(robot, request.Step?.Number ?? 0) };
    }

    public static Reply ReplyTo(Planned planned) => planned.Best is EvaluatedPlan
        ? new() { Plan = PlanDecoder.Answer(planned) }
        : new() { Intent = PlanDecoder.Answer(planned.Best.Future) };

    /// <returns>Null, as for any change that has been made before.</returns>
    /// <exception cref="ProblemException">It was made by another request, or too long ago to tell.</exception>
    private static StoredProposal? Repeat(
        Receipt? receipt, IMessage body, string otherBody, Func<RefusalCode, string, Problem> conflict)
    {
        if (receipt is null)
            throw conflict(RefusalCode.AnswerExpired, "that was so long ago that its answer is no longer kept")
                .ToException();
        if (receipt.Fingerprint != StoredProposal.FingerprintOf(body))
            throw conflict(RefusalCode.DifferentBody, otherBody).ToException();
        return null;
    }

    private static Pose2? PlanarPose(Vector? numbers) =>
        numbers is null ? null : Field.Body.Value(numbers, ValueKind.Pose2).AsPose2();

    private StoredRobot Existing(IRobot? robot) => (StoredRobot?)robot ?? throw Problem.NoSuchRobot(id).ToException();

    private IPolicy PolicyOf(Request request, StoredRobot robot) => request.Intent is { } intent
        ? PlanDecoder.Decode(intent, robot.State, robot.LastMotionNoise)
        : PlanDecoder.Decode(request.Plan, robot.State, robot.LastMotionNoise, limits);

    private StoredProposal? Create(StoredRobot? robot, CreateBody body, ByteString mapFile, SiteStart? site)
    {
        // A repeat is answered even if its site, or the robot whose map it named, has been deleted since.
        if (robot is not null && body.Site is not null)
            return RepeatOfCreate(robot, body);
        var map = body.Map is null ? null : robot?.Spec.Map ?? CreateDecoder.MapOf(body.Map.Text, mapFile);
        var (spec, first) = CreateDecoder.Decode(body, limits, map, site);
        if (robot is not null)
            return RepeatOfCreate(robot, body);
        var start = StoredRobot.Start(spec);
        return new(site is null ? start : start.InSite(site.View), first, StoredProposal.FingerprintOf(body));
    }

    private StoredProposal? RepeatOfCreate(StoredRobot robot, CreateBody body) => Repeat(
        history.StepReceipt(robot, 0),
        body,
        $"robot '{id}' exists, and was created with another body",
        (code, cause) => Problem.StepConflict(code, cause, robot.Step + 1));

    private StoredProposal? Step(StoredRobot robot, NumberedStep step)
    {
        var number = step.Number;
        var body = step.Body;
        var next = robot.Step + 1;
        if (number > next)
            throw Conflict(RefusalCode.Gap, $"step {number} leaves a gap").ToException();
        if (number == 0)
            throw Conflict(RefusalCode.DifferentBody, "step 0 was taken with another body").ToException();
        if (number < next)
            return Repeat(
                history.StepReceipt(robot, number), body, $"step {number} was taken with another body", Conflict);
        StepLimit.Require(number);
        var frame = WithMarginalizedPoses(DecoderAt(robot, number).Decode(body), robot) with
        {
            Odometer = PlanarPose(step.Odometer),
        };
        return new(robot, frame, StoredProposal.FingerprintOf(body));

        Problem Conflict(RefusalCode code, string cause) =>
            Problem.StepConflict(code, $"{cause}: the next step is {next}", next);
    }

    private StoredProposal? Amend(StoredRobot robot, NumberedAmendment amendment)
    {
        var number = amendment.Number;
        var body = amendment.Body;
        var next = robot.Amendments.Last + 1;
        if (number > next)
            throw Conflict(RefusalCode.Gap, $"amendment {number} leaves a gap").ToException();
        if (number < next)
            return Repeat(
                history.AmendmentReceipt(robot, number),
                body,
                $"amendment {number} was made with another body",
                Conflict);
        StepLimit.Require(number);
        var frame = WithMarginalizedPoses(DecoderAt(robot, robot.Step).Decode(body), robot);
        return new(robot, frame, StoredProposal.FingerprintOf(body));

        Problem Conflict(RefusalCode code, string cause) =>
            Problem.AmendmentConflict(code, $"{cause}: the next amendment is {next}", next);
    }

    private FrameDecoder DecoderAt(StoredRobot robot, int newest) => FrameDecoder.For(
        robot.State, newest, limits, (robot.Index.FirstStep, "history-steps has limited what is kept of the robot"));

    private Frame WithMarginalizedPoses(Frame frame, StoredRobot robot)
    {
        if (!robot.State.Slam.MayHaveMarginalizedPoses)
            return frame;
        var named = frame.Factors.SelectMany(factor => factor.Keys).Select(pose => pose.Index)
            .Concat(frame.Sightings.Select(sighting => sighting.At).OfType<int>())
            .Concat(frame.Fixes.Select(fix => fix.At).OfType<int>())
            .Concat(frame.Readings.Select(reading => reading.At).OfType<int>());
        return frame with { Recalled = history.ReadMarginalizedPoses(robot, named) };
    }

    private StepAnswer AnswerToStep(StoredRobot robot, int number) =>
        StoredRobot.AnswerOf(history.StepReceipt(robot, number)!, number);

    private StepAnswer AnswerToAmendment(StoredRobot robot, int number) =>
        StoredRobot.AnswerToAmendment(history.AmendmentReceipt(robot, number)!, number);
}
