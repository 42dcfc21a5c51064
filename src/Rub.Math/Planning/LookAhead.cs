using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Math.Planning;

/// <summary>A candidate's first-step belief, with the best plan that starts so.</summary>
/// <param name="Actions">Each pose in the frame of the one before.</param>
/// <param name="PositionSigma">After the last action.</param>
internal record EvaluatedPlan(FutureBelief Future, double Cost, ImmutableArray<Value> Actions, double PositionSigma)
    : EvaluatedAction(Future, Cost);

/// <summary>Actions with their cost, and the position's sigma after the last.</summary>
internal readonly record struct Rollout(ImmutableArray<Value> Actions, double Cost, double PositionSigma);

/// <summary>What one step's candidates share: the robot, its goal, and the marginal over what it can reach.</summary>
internal sealed class LookAhead
{
    /// <summary>More landmarks in reach are thinned out, which can only overstate the uncertainty.</summary>
    public const int MaxLandmarks = 48;

    private readonly SlamState prepared;
    private readonly IObjective objective;
    private readonly double[] motionCovariance;
    private readonly ImmutableArray<Key> landmarks;

    /// <param name="reach">How far any plan can take the robot.</param>
    /// <param name="detours">Whether known landmarks may replace the goal.</param>
    public LookAhead(SlamState prepared, GoalPolicy policy, double reach, bool detours)
    {
        var sensor = prepared.Options.Sensor ?? SensorEstimate.From(prepared.Belief);
        this.prepared = prepared;
        objective = policy.Objective;
        Vehicle = policy.Vehicle.Carrying(sensor);
        motionCovariance = Vehicle.Noise.Covariance();
        Goal = detours && objective.HeedsUncertainty
            ? new Detours(prepared, sensor, Vehicle, motionCovariance).Next(policy.Goal)
            : policy.Goal;
        landmarks = sensor is null ? [] : [.. InReach(sensor, reach)];
        Belief = LocalBelief.Of(prepared, sensor, landmarks, policy.Samples);
    }

    public Vehicle Vehicle { get; }

    /// <summary>The caller's goal, or the known landmarks to visit first.</summary>
    public Goal Goal { get; }

    /// <summary>Shared by all candidates, so only copies may take steps.</summary>
    public LocalBelief Belief { get; }

    /// <summary>The built-in objective never reads <see cref="Outlook.Joint"/>, so it does not pay for it.</summary>
    private bool GivesJoint => objective is not WeightedObjective;

    /// <summary>Takes one step, and gives its cost.</summary>
    public double Step(LocalBelief belief, in Value action)
    {
        var outlook = OutlookAfter(belief, action);
        if (belief.Samples == 0)
            return objective.Cost(outlook, Goal, Vehicle);
        var sum = 0.0;
        for (var sample = 0; sample < belief.Samples; sample++)
            sum += objective.Cost(outlook with { Pose = belief.SampledPose(sample) }, Goal, Vehicle);
        return sum / belief.Samples;
    }

    public Rollout Follow(ImmutableArray<Value> actions)
    {
        // Determinants can be compared only if all candidates keep the same variables.
        var belief = GivesJoint ? Belief.Copy() : Belief.CopyFor(actions.AsSpan());
        var cost = 0.0;
        foreach (var action in actions)
            cost += Step(belief, action);
        return new(actions, cost / actions.Length, belief.PositionSigma);
    }

    /// <summary>Whether the objective reads the joint covariance anywhere along these actions.</summary>
    public bool ReadsJoint(IEnumerable<Value> actions)
    {
        if (!GivesJoint)
            return false;
        var belief = Belief.Copy();
        foreach (var action in actions)
        {
            var outlook = OutlookAfter(belief, action);
            objective.Cost(outlook, Goal, Vehicle);
            if (outlook.Joint.WasRead)
                return true;
        }
        return false;
    }

    /// <summary>
    /// The cost to a robot that is certain of its pose. It needs no covariance, so it is cheap to search on. An
    /// objective that reads the joint covariance after all gets the true one, which is computed only then.
    /// </summary>
    public double CertainCost(ReadOnlySpan<Control> controls)
    {
        var pose = Belief.Pose;
        var cost = 0.0;
        for (var step = 0; step < controls.Length; step++)
        {
            var action = Vehicle.Action(controls[step]);
            pose = pose.Compose(action);
            var outlook = new Outlook(action, pose, 0);
            if (GivesJoint)
                outlook = outlook with { Joint = DeferredJoint([.. controls[..(step + 1)]]) };
            cost += objective.Cost(outlook, Goal, Vehicle);
        }
        return cost / controls.Length;
    }

    /// <summary>Predicts the first step on the whole belief: that is what inference reuses.</summary>
    public EvaluatedPlan EvaluatedAction(Rollout plan)
    {
        if (!double.IsFinite(plan.Cost + plan.PositionSigma))
            throw new ArgumentException(
                "the plan's cost is not finite; the goal or an action is too far, or the objective allows no step");
        var future = Phases.Predict(prepared, new(plan.Actions[0], Vehicle.Noise));
        return new(future, plan.Cost, plan.Actions, plan.PositionSigma);
    }

    private Outlook OutlookAfter(LocalBelief belief, in Value action)
    {
        var outlook = belief.Step(action, motionCovariance);
        return GivesJoint ? outlook with { Joint = new(landmarks, belief.JointCovariance()) } : outlook;
    }

    private PredictedCovariance DeferredJoint(Control[] controls) => new(landmarks, () =>
    {
        var belief = Belief.Copy();
        foreach (var control in controls)
            belief.Step(Vehicle.Action(control), motionCovariance);
        return belief.JointCovariance();
    });

    private List<Key> InReach(Sensor sensor, double reach)
    {
        List<Key> near = [.. prepared.DependableLandmarksNear(prepared.Pose.Position, sensor.MaxRange + reach)];
        if (near.Count <= MaxLandmarks)
            return near;
        var pursued = new List<Value> { prepared.Pose };
        for (var way = 0.0; way < reach && pursued.Count <= GoalPolicy.MaxHorizon; way += Vehicle.StepLength)
            pursued.Add(pursued[^1].Compose(Vehicle.Action(Vehicle.Pursue(pursued[^1], Goal.Position))));
        var onTheWay = near.ToLookup(key =>
        {
            var position = prepared.Belief.Estimate(key).Position;
            return pursued.Exists(pose => sensor.Sees(pose.ToLocal(position)));
        });
        var first = Thinned([.. onTheWay[true]], MaxLandmarks);
        return [.. first, .. Thinned([.. onTheWay[false]], MaxLandmarks - first.Count)];
    }

    /// <summary>Evenly by age, because old landmarks fix the position and recent ones the motion.</summary>
    private static List<Key> Thinned(List<Key> keys, int count) =>
        keys.Count <= count
            ? keys
            : [.. Enumerable.Range(0, count).Select(i => keys[(int)((long)i * keys.Count / count)])];
}
