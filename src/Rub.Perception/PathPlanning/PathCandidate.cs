using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Perception.PathPlanning;

/// <summary>A plan among walls.</summary>
/// <param name="Actions">The first few.</param>
/// <param name="MaxPositionSigma">Anywhere along the path.</param>
internal sealed record EvaluatedPath(
    FutureBelief Future,
    double Cost,
    ImmutableArray<Value> Actions,
    double PositionSigma,
    GlobalPath Path,
    double MaxPositionSigma,
    double CollisionChance) : EvaluatedPlan(Future, Cost, Actions, PositionSigma)
{
    /// <summary>Null if the next plan cannot start from it.</summary>
    public KeptPath? Kept { get; init; }

    /// <summary>The part of the cost that is the caller's: of its limit on the sigma, and of its objective.</summary>
    public double CallersCost { get; init; }

    /// <summary>Of the position, at the path's end.</summary>
    public double EndSigma { get; init; }

    /// <inheritdoc cref="PathForecast.MapSigma"/>
    public double MapSigma { get; init; }

    /// <summary>Null unless the robot explores: what it remembers if it takes this path.</summary>
    public ExplorationMemory? Exploration { get; init; }

    /// <summary>It leads to a goal that this plan has chosen.</summary>
    public bool IsNewGoal { get; init; }

    public ExplorationReport? Report => Exploration?.Report(IsNewGoal);
}

/// <summary>One path, whose cost in metres is of its length, its chance of a collision and its uncertainty.</summary>
internal sealed record PathCandidate(PlanningContext Context, GlobalPath Path, GoalPolicy Policy) : ICandidate
{
    // The goal's limit on the sigma starts to cost at this fraction of it.
    private const double CautionFraction = 0.8;

    // Below the limit a metre of path counts for up to so much more.
    private const double UncertaintyWeight = 0.5;

    // Leaving the followed path must gain this fraction of the length too.
    private const double SwitchingFraction = 0.05;

    /// <summary>The caller's own; by default those that follow the path.</summary>
    public ImmutableArray<Value>? Actions { get; init; }

    public bool LeavesFollowedPath { get; init; }

    /// <inheritdoc cref="EvaluatedPath.Kept"/>
    public KeptPath? Kept { get; init; }

    /// <summary>Null if nothing but a caller's objective may ask how sure the map will be.</summary>
    public MapSample? MapSample { get; init; }

    /// <inheritdoc cref="EvaluatedPath.Exploration"/>
    public ExplorationMemory? Exploration { get; init; }

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    private bool HasCallersObjective => Policy.Objective is not WeightedObjective;

    EvaluatedAction ICandidate.Evaluate() => Evaluate();

    public EvaluatedPath Evaluate()
    {
        var vehicle = Context.Vehicle;
        var sample = MapSample ?? (HasCallersObjective ? MapSample.Of(Context) : MapSample.None);
        var forecast = new PathForecast(Context, Path, Kept?.Scans ?? [], sample, showsJoint: HasCallersObjective);
        var slip = Context.StepCovariance.TranslationSigma;
        var actions = Actions
            ?? PathFollower.Follow(Path, Context.Pose, vehicle, slip, Context.Distances, Policy.StepsAhead);
        var maxSigma = forecast.Outlooks.Max(outlook => outlook.PositionSigma);
        var callers = CallersCostOf(forecast, maxSigma);
        var cost = CostOf(forecast, actions) + callers;
        if (!double.IsFinite(cost + maxSigma))
            throw new ArgumentException(
                "the plan's cost is not finite; the goal or an action is too far, or the objective allows no step");

        var future = Phases.Predict(Context.Prepared, new(actions[0], vehicle.Noise));
        var collisionChance = 1 - double.Exp(-forecast.Hazard);
        return new EvaluatedPath(future, cost, actions, SigmaAfter(actions, forecast), Path, maxSigma, collisionChance)
        {
            Kept = Kept is null ? null : Kept with { Scans = forecast.Scans },
            CallersCost = callers,
            EndSigma = forecast.Outlooks[^1].PositionSigma,
            MapSigma = forecast.MapSigma,
            Exploration = Exploration,
        };
    }

    private double SigmaAfter(ImmutableArray<Value> actions, PathForecast forecast)
    {
        var count = forecast.Outlooks.Count;
        var driven = actions.Sum(action => action.Position.Length);
        var index = (int)double.Min(count - 1, count * driven / (Path.Length + double.Epsilon));
        return forecast.Outlooks[index].PositionSigma;
    }

    private double CostOf(PathForecast forecast, ImmutableArray<Value> actions)
    {
        var vehicle = Context.Vehicle;
        var stepsOnTheSpot = actions.TakeWhile(action => action.Position.Length == 0).Count();
        var cost = Path.Length
            + (GridAStar.UnknownSpaceWeight - 1) * forecast.UnknownLength
            + vehicle.StepLength * stepsOnTheSpot
            + Parameters.CollisionCost * forecast.Hazard;
        if (Policy.Objective.HeedsUncertainty)
            cost += CostOfUncertainty(forecast);
        if (LeavesFollowedPath)
            cost += Parameters.SwitchingCost + SwitchingFraction * Path.Length;
        return cost;
    }

    private double CostOfUncertainty(PathForecast forecast) =>
        UncertaintyWeight * Path.Length * forecast.Outlooks.Average(
            outlook => outlook.PositionSigma / (outlook.PositionSigma + Parameters.HalfWeightSigma));

    private double CallersCostOf(PathForecast forecast, double maxSigma)
    {
        var ofLimit = Policy.Objective.HeedsUncertainty ? maxSigma / Policy.Goal.SigmaLimit : 0;
        var cost = Parameters.SigmaLimitCost * double.Clamp((ofLimit - CautionFraction) / (1 - CautionFraction), 0, 1)
            + Parameters.SigmaExcessCost * double.Log(double.Max(ofLimit, 1));
        if (HasCallersObjective)
            cost += forecast.Outlooks.Average(outlook => Policy.Objective.Cost(outlook, Policy.Goal, Context.Vehicle));
        return cost;
    }
}
