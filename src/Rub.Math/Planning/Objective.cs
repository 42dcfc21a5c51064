using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;
using Rub.Math.Geometry;

namespace Rub.Math.Planning;

/// <summary>One look-ahead step: the action, and what the robot would believe after it.</summary>
public readonly record struct Outlook(Value Action, Value Pose, double PositionSigma)
{
    /// <summary>The covariance of the pose together with the part of the map that the plan can reach.</summary>
    /// <exception cref="InvalidOperationException">No planner made this outlook, and it was given none.</exception>
    public PredictedCovariance Joint
    {
        get => field ?? throw new InvalidOperationException("this outlook was made without a joint covariance");
        init;
    }

    // Without Joint, so that any outlook can be printed.
    [SuppressMessage("Style", "IDE0051", Justification = "The generated ToString calls it.")]
    private bool PrintMembers(StringBuilder builder)
    {
        builder.Append(
            CultureInfo.CurrentCulture, $"Action = {Action}, Pose = {Pose}, PositionSigma = {PositionSigma}");
        return true;
    }
}

/// <summary>
/// The paper's immediate cost. A plan costs its mean over the horizon, and over the samples if there are any.
/// </summary>
public interface IObjective
{
    /// <summary>Whether a detour to known landmarks is worth anything.</summary>
    bool HeedsUncertainty { get; }

    double Cost(in Outlook outlook, in Goal goal, Vehicle vehicle);
}

/// <summary>
/// Weighs the way left to the goal, control effort and uncertainty. The unit is one step's length of way.
/// </summary>
internal sealed record WeightedObjective : IObjective
{
    // Facing the goal must be worth more than the turn costs, or a short horizon would never turn round.
    private const double BearingWeight = 3;

    // Breaking the limit outweighs what a horizon can gain in way.
    private const double BreachCost = 20, ExcessCost = 200;

    public double Effort { get; init; } = 0.1;

    public double Uncertainty { get; init; } = 0.5;

    public bool HeedsUncertainty => Uncertainty > 0;

    public double Cost(in Outlook outlook, in Goal goal, Vehicle vehicle)
    {
        var local = outlook.Pose.ToLocal(goal.Position);
        var distance = local.Length / vehicle.StepLength;
        var bearing = distance == 0 ? 0 : double.Acos(double.Clamp(local.Dot(vehicle.Forward) / local.Length, -1, 1));
        var angle = outlook.Action.Kind == ValueKind.Pose2
            ? outlook.Action.AsPose2().Heading
            : outlook.Action.AsPose3().Rotation.Log().Length;
        var driven = outlook.Action.Position.Length / vehicle.StepLength;
        var effort = driven + angle * angle + BearingWeight * bearing * double.Min(1, distance);

        // Below the limit this is bounded, so that it can choose between ways but never holds the robot back.
        var sigma = outlook.PositionSigma;
        var excess = outlook.PositionSigma / goal.SigmaLimit - 1;
        var uncertainty = sigma / (sigma + vehicle.StepLength) + (excess > 0 ? BreachCost + ExcessCost * excess : 0);
        return distance + Effort * effort + Uncertainty * uncertainty;
    }
}
