using Google.Protobuf.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;
using Rub.Perception.Mapping;
using Rub.Perception.PathPlanning;
using Rub.Perception.Robots;

namespace Rub.Perception.Wire;

/// <summary>Checks a plan or an intent and gives its policy; and gives the answer once that is evaluated.</summary>
internal static class PlanDecoder
{
    // The paths of more candidates might not fit in one message between nodes.
    private const int MaxPaths = 8;

    private static readonly Noise PlanarMotion = Noise.FromSigmas(0.1, 0.1, 0.01);
    private static readonly Noise SpatialMotion = Noise.FromSigmas(0.1, 0.1, 0.1, 0.01, 0.01, 0.01);

    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static IPolicy Decode(IntentBody body, Robot robot, Noise? lastMotionNoise)
    {
        var field = Field.Body;
        if (body.Imu is null)
        {
            var noise = NoiseOfActions(robot.Spec, lastMotionNoise);
            var action = field["action"].Value(body.Action, robot.Spec.Space.PoseKind);
            return new FixedActionPolicy(new(action, field.Noise(body, noise.Dimension, noise)));
        }
        var model = robot.Perception.MotionModel;
        field["imu"].Forbid(model is null, "is the action only of a robot in space that was created with imu");
        field["action"].Forbid(body.Action is not null, "is one too many: give imu or action");
        var samples = RigCodec.Samples(body.Imu, robot.Spec.Rig);
        return model!.Intend(robot.Perception.Times, samples, body.HasTime ? body.Time : null);
    }

    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static GoalPolicy Decode(PlanBody body, Robot robot, Noise? lastMotionNoise, BodyLimits limits)
    {
        var field = Field.Body;
        var spec = robot.Spec;
        var goal = new Goal(body.Explore ? default : GoalOf(body.Goal, robot).Position);
        if (body.HasSigmaLimit)
            goal = goal with { SigmaLimit = field["sigmaLimit"].Positive(body.SigmaLimit) };
        var vehicle = VehicleOf(body, spec, NoiseOfActions(spec, lastMotionNoise), robot.Scans is not null);
        var maxHorizon = int.Min(limits.MaxHorizon, GoalPolicy.MaxHorizon);
        var horizon = body.HasHorizon
            ? (int)field["horizon"].Number(body.Horizon, 1, maxHorizon)
            : int.Min(ContinuousPolicy.DefaultHorizon, maxHorizon);
        if (body.Explore)
            return ExplorationCodec.Decode(body, robot, goal, vehicle) with { Horizon = horizon };
        ExplorationCodec.RequireNone(body);
        return body.Candidates.Count == 0
            ? new ContinuousPolicy(goal, vehicle) { Horizon = horizon }
            : new SequencePolicy(goal, vehicle, Sequences(body.Candidates, spec.Space, limits));
    }

    public static IntentAnswer Answer(FutureBelief intended) =>
        new() { Step = intended.Step, Action = Vector.Of(intended.Action.Delta), Pose = Vector.Of(intended.Pose) };

    public static PlanAnswer Answer(Planned planned)
    {
        var future = planned.Best.Future;
        var withPaths = planned.Evaluations.Length <= MaxPaths;
        var answer = new PlanAnswer
        {
            Step = future.Step,
            Action = Vector.Of(future.Action.Delta),
            Candidates = { planned.Evaluations.Cast<EvaluatedPlan>().Select(plan => AnswerOf(plan, withPaths)) },
            Path = PathOf(planned.Best),
        };
        if (planned.Best is EvaluatedPath { Report: { } report })
            ExplorationCodec.Encode(report, answer);
        return answer;
    }

    private static Noise NoiseOfActions(RobotSpec spec, Noise? lastMotionNoise) =>
        spec.MotionNoise ?? lastMotionNoise ?? (spec.Space == Space.Planar ? PlanarMotion : SpatialMotion);

    private static Value GoalOf(GoalBody? goal, Robot robot)
    {
        var field = Field.Body["goal"];
        if (goal is not { HasPlace: true })
            return field.Value(goal is null ? null : Vector.Of(goal.Position), robot.Spec.Space.PointKind);
        var name = field.Id(goal.Place);
        if (robot.Spec.Site is not { } membership)
            throw field.Refuse("must be an array of numbers, since only a robot in a site has places");
        var site = robot.Scans!.Map.Site!;
        if (site.Places.TryGetValue(name, out var place))
            return place;
        throw ReferenceEquals(site, SiteView.Unknown)
            ? Problem.Unavailable(RefusalCode.SiteUnavailable, $"the places of site '{membership.Site}' are not known")
                .ToException()
            : field.Refuse($"names '{name}', but site '{membership.Site}' has no such place");
    }

    private static Vehicle VehicleOf(PlanBody body, RobotSpec spec, Noise noise, bool hasScans)
    {
        var field = Field.Body;
        var vehicle = new Vehicle(noise).Carrying(spec.Options.Sensor);
        if (body.HasStepLength)
            vehicle = vehicle with { StepLength = field["stepLength"].Positive(body.StepLength) };
        if (body.HasRadius)
            vehicle = vehicle with { Radius = field["radius"].Positive(body.Radius, PathPlanner.MaxRadius) };
        if (hasScans)
        {
            // The last motion of a robot with scans is a match, whose noise says nothing of the wheels.
            var stepLength = body.HasStepLength ? vehicle.StepLength : PathPlanner.DefaultStepLength;
            var wheelNoise = spec.MotionNoise ?? WheelNoise.UsualMotion(new(stepLength, 0, 0)).Noise;
            vehicle = vehicle with { StepLength = stepLength, Noise = wheelNoise };
        }
        if (body.HasMaxTurn)
            vehicle = vehicle with { MaxTurn = field["maxTurn"].Positive(body.MaxTurn, 3.15) };
        return vehicle;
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
        if (plan is EvaluatedPath evaluated)
        {
            answer.MaxPositionSigma = evaluated.MaxPositionSigma;
            answer.CollisionChance = evaluated.CollisionChance;
        }
        return answer;
    }

    private static Rows? PathOf(EvaluatedAction plan) =>
        plan is EvaluatedPath { Path: var path }
            ? new() { Items = { path.Corners.Select(corner => Vector.Of(corner)) } }
            : null;

    private static ImmutableArray<ImmutableArray<Value>> Sequences(
        RepeatedField<Rows> candidates, Space space, BodyLimits limits)
    {
        var field = Field.Body["candidates"];
        field.LimitCount(candidates.Count, limits.MaxCandidates);
        return [.. candidates.Select((actions, i) => Sequence(actions, field[i], space, limits.MaxHorizon))];
    }

    private static ImmutableArray<Value> Sequence(Rows actions, Field field, Space space, int maxHorizon)
    {
        if (actions.Count == 0 || actions.Count > maxHorizon)
            throw field.Refuse($"must have 1 to {maxHorizon} actions, not {actions.Count}");
        return [.. actions.Select((action, i) => field[i].Value(action, space.PoseKind))];
    }
}
