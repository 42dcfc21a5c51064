using Rub.Math.Factors;

namespace Rub.Math.Reuse;

/// <summary>A step's new variables set against the predicted ones.</summary>
/// <param name="All">The pose, then the landmarks, at the points where they are to be linearised.</param>
/// <param name="Unforeseen">Those of them that the prediction does not have at that point.</param>
/// <param name="Misplaced">The predicted ones that are not among them at that point.</param>
internal readonly record struct StepVariables(Variable[] All, Variable[] Unforeseen, Key[] Misplaced)
{
    /// <summary>A variable keeps its predicted point if its first estimate is within the threshold of that.</summary>
    public static StepVariables Of(StepFactors step, FutureBelief? future, double threshold)
    {
        var all = new Variable[1 + step.Landmarks.Length];
        all[0] = step.Pose;
        step.Landmarks.CopyTo(all, 1);
        if (future is null)
            return new(all, all, []);

        var predicted = future.Variables;
        if (predicted.Length == 1)
            return Settle(ref all[0], predicted[0], threshold) ? new(all, all[1..], []) : new(all, all, [predicted[0].Key]);

        List<Variable> unforeseen = [];
        var settled = new bool[predicted.Length];
        foreach (ref var variable in all.AsSpan())
        {
            var at = 0;
            while (at < predicted.Length && predicted[at].Key != variable.Key)
                at++;
            if (at == predicted.Length || !(settled[at] = Settle(ref variable, predicted[at], threshold)))
                unforeseen.Add(variable);
        }
        return new(all, [.. unforeseen], settled.Contains(false) ? KeysNotSettled(predicted, settled) : []);
    }

    private static Key[] KeysNotSettled(Variable[] predicted, bool[] settled) =>
        [.. predicted.Where((_, at) => !settled[at]).Select(variable => variable.Key)];

    private static bool Settle(ref Variable real, in Variable predicted, double threshold)
    {
        var near = real.Value.Kind == predicted.Value.Kind && predicted.Value.DistanceTo(real.Value) <= threshold;
        if (near)
            real = predicted;
        return near;
    }
}
