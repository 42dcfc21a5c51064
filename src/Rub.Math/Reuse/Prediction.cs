using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Elimination;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse;

internal static class Prediction
{
    public static FutureBelief Run(SlamState prepared, Motion action, Factor[]? observations, Variable[] landmarks)
    {
        if (prepared.Step < 0)
            throw new InvalidOperationException("there is no pose to move from before step 0");
        var pose = new Variable(prepared.NextPoseKey, prepared.Pose.Compose(action.Delta));
        Variable[] variables = [pose, .. landmarks];
        if (!prepared.Options.Reuses)
            return new(prepared, action, variables);

        observations ??= prepared.Statistics.MostLikelyObservations(prepared, pose);
        var factors = new StepPoints(prepared.Belief, variables)
            .Linearize([action.ToFactor(prepared.PoseKey, pose.Key), .. observations], prepared.NextFactorNumber);
        var motionOnly = Extend(prepared, (BayesTree)prepared.Belief, [pose], factors[..1]);
        var full = variables.Length + factors.Length == 2 ? motionOnly : Extend(prepared, motionOnly, landmarks, factors[1..]);
        return new(prepared, action, variables) { MotionOnly = motionOnly, Full = full, Factors = new(factors, pose.Key) };
    }

    private static BayesTree Extend(SlamState prepared, BayesTree tree, Variable[] variables, LinearFactor[] factors)
    {
        var extended = prepared.Options.Method == UpdateMethod.Auto
            ? RowAbsorption.Apply(tree, variables, factors, prepared.NextPoseKey)
            : null;
        extended ??= tree.Apply(new()
        {
            Placed = variables,
            Added = factors,
            Last = prepared.OrderWithNextPose(),
            KeepReflections = prepared.Options.KeepsReflections,
        });
        // Correct will look variables up in it, and should not have to build the tables.
        _ = extended.Index;
        return extended;
    }
}
