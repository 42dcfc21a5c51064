using Google.Protobuf.Collections;
using Rub.Actors.Pipeline.Planner;
using Rub.Actors.Scheduling;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception.FrontEnds;
using Rub.Perception.PathPlanning;

namespace Rub.Actors.Wire;

/// <summary>Checks a plan or an intent and gives its policy; and gives the answer once that is evaluated.</summary>
internal static class PlanDecoder
{
    // The paths of more candidates might not fit in one message between nodes.
    private const int MaxPaths = 8;

    private static readonly Noise PlanarMotion = Noise.FromSigmas(0.1, 0.1, 0.01);
    private static readonly Noise SpatialMotion = Noise.FromSigmas(0.1, 0.1, 0.1, 0.01, 0.01, 0.01);

    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static IPolicy Decode(
        Request request, RobotSettings settings, FrontEnd frontEnd, Noise? lastMotionNoise, FleetSettings limits)
    {
        var field = Field.Body;
        var space = settings.Space;
        var navigation = frontEnd.Navigation;
        if (request.Intent is { Imu: not null } coming)
        {
            field["imu"].Forbid(
                !navigation.IsInertial(space), "is the action only of a robot in space that was created with imu");
            field["action"].Forbid(coming.Action is not null, "is one too many: give imu or action");
            return navigation.Intend(RigCodec.Samples(coming.Imu, settings.Rig), coming.HasTime ? coming.Time : null);
        }
        var noise = settings.MotionNoise ?? lastMotionNoise ?? (space == Space.Planar ? PlanarMotion : SpatialMotion);
        if (request.Intent is { } intent)
            return new FixedActionPolicy(
                new(field["action"].Value(intent.Action, space.PoseKind), field.Noise(intent, noise.Dimension, noise)));

        var body = request.Plan;
        var goal = new Goal(field["goal"].Value(body.Goal, space.PointKind).Position);
        if (body.HasSigmaLimit)
            goal = goal with { SigmaLimit = field["sigmaLimit"].Positive(body.SigmaLimit) };
        var vehicle = new Vehicle(noise).Carrying(settings.Options.Sensor);
        if (body.HasStepLength)
            vehicle = vehicle with { StepLength = field["stepLength"].Positive(body.StepLength) };
        if (body.HasRadius)
            vehicle = vehicle with { Radius = field["radius"].Positive(body.Radius, PathPlanner.MaxRadius) };
        // The last motion of a robot with scans is a match, whose noise says nothing of the wheels.
        if (frontEnd.Laser.IsInUse
            && (body.HasStepLength ? vehicle.StepLength : PathPlanner.DefaultStepLength) is var step)
            vehicle = vehicle with
            {
                StepLength = step,
                Noise = settings.MotionNoise ?? WheelNoise.UsualMotion(new(step, 0, 0)).Noise,
            };
        if (body.HasMaxTurn)
            vehicle = vehicle with { MaxTurn = field["maxTurn"].Positive(body.MaxTurn, 3.15) };
        var longest = int.Min(limits.MaxHorizon, GoalPolicy.MaxHorizon);
        var horizon = body.HasHorizon
            ? (int)field["horizon"].Number(body.Horizon, 1, longest)
            : int.Min(ContinuousPolicy.DefaultHorizon, longest);
        return body.Candidates.Count == 0
            ? new ContinuousPolicy(goal, vehicle) { Horizon = horizon }
            : new SequencePolicy(goal, vehicle, Sequences(body.Candidates, space, limits));
    }

    public static Reply Answer(Planned planned)
    {
        var future = planned.Best.Future;
        var action = Vector.Of(future.Action.Delta);
        if (planned.Best is not EvaluatedPlan)
            return new() { Intent = new() { Step = future.Step, Action = action, Pose = Vector.Of(future.Pose) } };
        var candidates = planned.Evaluations.Cast<EvaluatedPlan>()
            .Select(plan => AnswerOf(plan, planned.Evaluations.Length <= MaxPaths));
        return new()
        {
            Plan =
                new() { Step = future.Step, Action = action, Candidates = { candidates }, Path = PathOf(planned.Best) },
        };
    }

    private static CandidateAnswer AnswerOf(EvaluatedPlan plan, bool withPath)
    {
        var answer = new CandidateAnswer
        {
            Actions = new() { Items = { plan.Actions.Select(Vector.Of) } },
            Cost = plan.Cost,
            PositionSigma = plan.PositionSigma,
            Path = withPath ? PathOf(plan) : null,
        };
        if (plan is EvaluatedPath way)
            (answer.MaxPositionSigma, answer.CollisionChance) = (way.MaxPositionSigma, way.CollisionChance);
        return answer;
    }

    private static Rows? PathOf(EvaluatedAction plan) =>
        plan is EvaluatedPath { Path: var way }
            ? new() { Items = { way.Corners.Select(corner => Vector.Of(corner)) } }
            : null;

    private static ImmutableArray<ImmutableArray<Value>> Sequences(
        RepeatedField<Rows> candidates, Space space, FleetSettings limits)
    {
        var field = Field.Body["candidates"];
        field.Forbid(
            candidates.Count > limits.MaxCandidates,
            $"has {candidates.Count} entries; the limit is {limits.MaxCandidates}");
        return
        [
            .. candidates.Select((actions, i) => actions.Items.Count is > 0 and var count && count <= limits.MaxHorizon
                ? actions.Items.Select((action, j) => field[i][j].Value(action, space.PoseKind)).ToImmutableArray()
                : throw field[i].Refuse($"must have 1 to {limits.MaxHorizon} actions, not {actions.Items.Count}")),
        ];
    }
}
