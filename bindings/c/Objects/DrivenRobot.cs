using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Native.Objects;

/// <summary>A <c>rub_robot</c>: a robot that is driven by the requests of HTTP, and what its last change did.</summary>
internal sealed record DrivenRobot(Robot Robot)
{
    // A robot with a lag is to run in bounded memory, and no measurement can name these poses.
    private const int HistoryBeyondLag = 10_000;

    public UpdateReport Update { get; private init; }

    public int Rejected { get; private init; }

    public double ImuGap { get; private init; }

    /// <summary>That of the newest pose; empty before step 0, when no caller has the robot.</summary>
    public double[,] Covariance { get; private init; } =
        Robot.Slam.Step < 0 ? new double[0, 0] : Robot.PoseCovariance();

    private Noise? LastMotionNoise { get; init; }

    public static DrivenRobot Create(FrameBuilder first, CreateBody settings, HistoryBody history, SavedMap? map)
    {
        var field = Field.Body;
        field["map"].Forbid(settings.Map is not null, "is passed as a handle, and not by a name");
        field["site"].Forbid(settings.Site is not null, "is for a robot of the service");
        field["image"].Forbid(settings.HasImage || settings.HasRightImage, "is for a robot of the service");
        first.FillFirst(settings);
        var (spec, frame) = CreateDecoder.Decode(settings, BodyLimits.OfLibrary, map);
        var historySteps = spec.Options.Retain.Steps is null ? (int?)null : HistoryBeyondLag;
        if (history.HasHistorySteps)
            historySteps = (int)field["historySteps"].Number(history.HistorySteps, 0);
        spec = spec with { Options = spec.Options with { HistorySteps = historySteps } };
        var start = new DrivenRobot(new Robot(spec.ForAnySightings()));
        return start.Apply(first.Own.AddTo(frame, start.Robot, start.DecoderAt(0, first)));
    }

    public static DrivenRobot After(StepOutput output, Noise? earlierMotionNoise = null)
    {
        var next = new DrivenRobot(output.Robot)
        {
            Update = output.Result.Report,
            Rejected = output.MayReject ? (int)output.CountInliers().Total.Rejected : 0,
            ImuGap = output.ImuGap ?? 0,
            LastMotionNoise = WheelFactor.OdometryOf(output.Result.Applied.Motion)?.Noise ?? earlierMotionNoise,
        };
        foreach (var entry in next.Covariance)
            if (!double.IsFinite(entry))
                throw UnsolvableException.Overflow(output.Robot.Slam.PoseKey);
        return next;
    }

    /// <summary>A file does not say what the last change did, so the answer is not known to be settled.</summary>
    public static DrivenRobot Load(string path)
    {
        var robot = RobotFile.Load(path);
        var slam = robot.Slam;
        if (slam.Step < 0)
            throw new InvalidDataException($"{path}: the robot has no step 0");
        var motion = slam.Belief.FactorsOn(slam.PoseKey)
            .Select(WheelFactor.OdometryOf)
            .FirstOrDefault(link => link?.To == slam.PoseKey && link.From.Index == slam.Step - 1);
        return new(robot) { LastMotionNoise = motion?.Noise };
    }

    public DrivenRobot Step(FrameBuilder given)
    {
        var decoder = DecoderAt(Robot.Slam.Step + 1, given);
        var frame = decoder.Decode(given.AsStep());
        if (given.Start.Pose is { } guess)
            frame = frame with { Start = Field.Body["pose"].Value(guess, Robot.Spec.Space.PoseKind) };
        return Apply(given.Own.AddTo(frame, Robot, decoder));
    }

    public DrivenRobot Amend(FrameBuilder given)
    {
        var decoder = DecoderAt(Robot.Slam.Step, given);
        return Apply(given.Own.AddTo(decoder.Decode(given.AsAmendment()), Robot, decoder));
    }

    public DrivenRobot Intend(IntentBody body) =>
        With(Lookahead.Intend(Robot, PlanDecoder.Decode(body, Robot, LastMotionNoise)));

    public (DrivenRobot Next, Result Plan) Plan(PlanBody body, IObjective? objective)
    {
        var policy = PlanDecoder.Decode(body, Robot, LastMotionNoise, BodyLimits.OfLibrary);
        if (objective is not null)
            policy = policy with { Objective = objective };
        try
        {
            var plan = Lookahead.Plan(Robot, policy);
            var result = plan.Planned is { } planned
                ? new Result(PlanDecoder.Answer(planned))
                : new Result(Explain(plan.NoWay!, null, body.Explore));
            return (With(plan.Robot), result);
        }
        catch (Exception error) when (CallerInput.IsCallersFault(error))
        {
            throw Explain(error, null, body.Explore).ToException();
        }
    }

    /// <summary>After work ahead, in which a check of the outliers may have moved the pose.</summary>
    public DrivenRobot With(Robot next) => ReferenceEquals(next.Slam, Robot.Slam)
        ? this with { Robot = next }
        : this with { Robot = next, Covariance = next.PoseCovariance() };

    private DrivenRobot Apply(Frame frame)
    {
        try
        {
            return After(Lookahead.Apply(Robot, new(frame)), LastMotionNoise);
        }
        catch (Exception error) when (CallerInput.IsCallersFault(error))
        {
            throw Explain(error, frame, explores: false).ToException();
        }
    }

    private Problem Explain(Exception cause, Frame? frame, bool explores) =>
        Refusals.Explain(cause, Robot.Perception.Landmarks, frame, explores);

    private FrameDecoder DecoderAt(int newest, FrameBuilder given)
    {
        var slam = Robot.Slam;
        var remembered = slam.Horizon > 0 && slam.Options.HistorySteps is { } steps
            ? int.Clamp(slam.Step - steps, 0, slam.Horizon)
            : 0;
        var decoder = FrameDecoder.For(
            Robot, newest, BodyLimits.OfLibrary, (remembered, "historySteps has limited what the robot remembers"));
        decoder.HasOwnFactors = !given.Own.IsEmpty;
        return decoder;
    }
}
