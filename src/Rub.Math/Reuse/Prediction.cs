using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Repair;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse;

internal static class Prediction
{
    // In scalar dimensions.
    private const int DenseBlock = 300;

    public static FutureBelief Run(SlamState prepared, Motion action, Factor[]? observations, Variable[] landmarks)
    {
        if (prepared.Step < 0)
            throw new InvalidOperationException("there is no pose to move from before step 0");
        var motion = ScaledMotion.Of(prepared, action);
        var pose = new Variable(prepared.NextPoseKey, prepared.Pose.Compose(motion.Delta));
        Variable[] variables = [pose, .. motion.Variables, .. landmarks];
        var moving = 1 + motion.Variables.Length;
        PlannedTree? plan = null;
        // A step repairs one belief, and the foreseen factors save it more.
        if (prepared.Options.Reuses && prepared.Foreseen is null)
        {
            observations ??= prepared.Statistics.MostLikelyObservations(prepared, pose);
            var keepsNothing = prepared.Statistics.RegistersMotion && observations.Length == 0 && landmarks.Length == 0;
            if (!keepsNothing || prepared.Options.Method != UpdateMethod.Auto)
                plan = Plan(prepared, motion, observations, variables, moving);
        }
        return new(prepared, action, variables, plan) { MotionVariables = moving };
    }

    /// <summary>For a reader of a belief that was not worth computing ahead.</summary>
    /// <returns>Null for a method that reuses nothing.</returns>
    public static PlannedTree? OfMotionAlone(FutureBelief future)
    {
        var prepared = future.Prepared;
        return prepared.Options.Reuses
            ? Plan(prepared, ScaledMotion.Of(prepared, future.Action), [], future.Variables, future.MotionVariables)
            : null;
    }

    private static PlannedTree Plan(
        SlamState prepared, Motion motion, Factor[] observations, Variable[] variables, int moving)
    {
        var points = new LinearizationPoints(prepared.Belief, variables);
        var linear = points.Linearize([motion.After(prepared), .. observations], prepared.NextFactorNumber);
        var factors = new PredictedFactors(linear, points, prepared.NextPoseKey);
        var plan = Absorbed(prepared, variables, moving, factors) ?? Eliminated(prepared, variables, moving, factors);
        // Correct will look variables up in it, and should not have to build the tables.
        _ = plan.Full.Index;
        return plan;
    }

    /// <param name="moving">So many of the variables, the first, come with the motion.</param>
    private static PlannedTree? Absorbed(SlamState prepared, Variable[] variables, int moving, PredictedFactors factors)
    {
        var start = prepared.Options.Method == UpdateMethod.Auto
            ? (BayesTree)prepared.Belief
            : Ordered(prepared, factors.All);
        ImmutableArray<PlannedStage> stages = [];
        if (Extend(start, ..moving, ..1) is not { } moved)
            return null;
        if (Extend(moved, moving.., 1..) is not { } full)
            return null;
        return new(moved, full, factors) { Start = start, Stages = stages };

        BayesTree? Extend(BayesTree tree, Range added, Range part)
        {
            var change = new RowChange(prepared.NextPoseKey)
            {
                NewVariables = variables[added],
                Added = factors.All[part],
            };
            if (prepared.Options.KeepsTransformations && change.Added.Length > 0)
            {
                change = change with { Record = new() };
                stages = stages.Add(new(change.Record, part));
            }
            return TreeRepair.Apply(tree, change);
        }
    }

    /// <summary>The paper's planner is an iSAM2 update, which orders the variables that it observes last.</summary>
    private static BayesTree Ordered(SlamState prepared, LinearFactor[] factors)
    {
        var tree = (BayesTree)prepared.Belief;
        // The newest pose stands in for the next, which will follow it.
        Key[][] joined =
            [.. factors.Skip(1).Select(factor => factor.Keys.Where(tree.Contains).Union([prepared.PoseKey]).ToArray())];
        if (joined.Length == 0)
            return tree;
        // Within a large dense block no order has less fill than another, so these have to be asked for.
        var lifted = prepared.LiftedOrder();
        Key[] buried =
        [
            .. joined.SelectMany(keys => keys).Where(key => tree.Index.CliqueOf(key).Pivots > DenseBlock)
                .Except(lifted.SelectMany(keys => keys)),
        ];
        return tree.Apply(new() { Joined = joined, Last = [buried, .. lifted] });
    }

    private static PlannedTree Eliminated(
        SlamState prepared, Variable[] variables, int moving, PredictedFactors factors)
    {
        var last = prepared.OrderWithNextPose();
        var moved = ((BayesTree)prepared.Belief).Apply(
            new() { NewPoints = variables[..moving], Added = factors.All[..1], Last = last });
        var full = moved.Apply(new() { NewPoints = variables[moving..], Added = factors.All[1..], Last = last });
        return new(moved, full, factors);
    }
}
