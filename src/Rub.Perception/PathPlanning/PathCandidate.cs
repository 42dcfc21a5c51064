using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.PathPlanning;

/// <summary>A plan among walls.</summary>
/// <param name="Actions">The first few.</param>
/// <param name="MaxPositionSigma">Anywhere along the way.</param>
internal sealed record EvaluatedPath(
    FutureBelief Future,
    double Cost,
    ImmutableArray<Value> Actions,
    double PositionSigma,
    GlobalPath Path,
    double MaxPositionSigma,
    double CollisionChance)
    : EvaluatedPlan(Future, Cost, Actions, PositionSigma);

/// <summary>
/// One way, which is weighed by its length, its chance of a collision and its uncertainty. The unit is a metre of way.
/// </summary>
internal sealed record PathCandidate(PlanningContext Context, GlobalPath Path, GoalPolicy Policy) : ICandidate
{
    // Of a hazard of 1, so a chance of 1% is worth a metre.
    private const double CollisionCost = 100;

    // Breaking the limit starts to cost at this share of it.
    // At the limit it costs the second, and the third for each factor of e.
    private const double Caution = 0.8, BreachCost = 100, ExcessCost = 200;

    // Below the limit a metre of way counts for up to so much more, and half of that at a sigma of one metre.
    private const double UncertaintyToll = 0.5;

    // Turning away from the last plan's way must gain so many metres and this share,
    // or the robot would dither between two.
    private const double MinGain = 1, MinShareGained = 0.05;

    /// <summary>The caller's own; by default those that follow the way.</summary>
    public ImmutableArray<Value>? Actions { get; init; }

    public bool LeavesFollowedPath { get; init; }

    public EvaluatedAction Evaluate()
    {
        var vehicle = Context.Vehicle;
        var forecast = new PathForecast(Context, Path);
        var actions = Actions
            ?? PathFollower.Follow(
                Path, Context.Pose, vehicle, Context.StepCovariance.TranslationSigma, Context.Distances,
                Policy.StepsAhead);
        var peak = forecast.Outlooks.Max(outlook => outlook.PositionSigma);
        var turning = vehicle.StepLength * actions.TakeWhile(action => action.Position.Length == 0).Count();
        var cost = Path.Length + (GridAStar.UnknownSpaceWeight - 1) * forecast.UnknownLength + turning
            + CollisionCost * forecast.Hazard
            + (Policy.Objective.HeedsUncertainty ? CostOfUncertainty(forecast, peak) : 0)
            + (LeavesFollowedPath ? MinGain + MinShareGained * Path.Length : 0);
        if (Policy.Objective is not WeightedObjective)
            cost += forecast.Outlooks.Average(outlook => Policy.Objective.Cost(outlook, Policy.Goal, vehicle));
        if (!double.IsFinite(cost + peak))
            throw new ArgumentException("the plan's cost is not finite; the goal or an action is too far");

        var views = forecast.Outlooks.Count;
        var driven = (int)double.Min(
            views - 1, views * actions.Sum(action => action.Position.Length) / (Path.Length + double.Epsilon));
        var future = Phases.Predict(Context.Prepared, new(actions[0], vehicle.Noise));
        var chance = 1 - double.Exp(-forecast.Hazard);
        return new EvaluatedPath(future, cost, actions, forecast.Outlooks[driven].PositionSigma, Path, peak, chance);
    }

    private double CostOfUncertainty(PathForecast forecast, double peak)
    {
        var toll = UncertaintyToll * Path.Length
            * forecast.Outlooks.Average(outlook => outlook.PositionSigma / (outlook.PositionSigma + 1));
        var share = peak / Policy.Goal.SigmaLimit;
        return toll + BreachCost * double.Clamp((share - Caution) / (1 - Caution), 0, 1)
            + ExcessCost * double.Log(double.Max(share, 1));
    }
}
