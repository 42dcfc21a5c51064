using Rub.Math.Factors;

namespace Rub.Math.Reuse;

/// <summary>A step's new variables set against the predicted ones.</summary>
/// <param name="All">The pose, then the others, at the points where they are to be linearised.</param>
/// <param name="Unpredicted">Those of them that the prediction does not have at that point.</param>
/// <param name="Mispredicted">The predicted ones that are not among them at that point.</param>
internal readonly record struct StepVariables(Variable[] All, Variable[] Unpredicted, Key[] Mispredicted)
{
    /// <summary>A variable keeps its predicted point if its first estimate is within the threshold of that.</summary>
    public static StepVariables Of(Amendment amendment, FutureBelief? future, double threshold)
    {
        Variable[] all = amendment.Pose is { } pose
            ? [pose, .. amendment.Variables.AsSpan()]
            : [.. amendment.Variables];
        if (future is null)
            return new(all, all, []);

        var predicted = future.Variables;
        if (predicted.Length == 1)
            return Adopt(ref all[0], predicted[0], threshold)
                ? new(all, all[1..], [])
                : new(all, all, [predicted[0].Key]);

        List<Variable> unpredicted = [];
        var adopted = new bool[predicted.Length];
        foreach (ref var variable in all.AsSpan())
        {
            var at = 0;
            while (at < predicted.Length && predicted[at].Key != variable.Key)
                at++;
            if (at == predicted.Length)
            {
                unpredicted.Add(variable);
                continue;
            }
            adopted[at] = Adopt(ref variable, predicted[at], threshold);
            if (!adopted[at])
                unpredicted.Add(variable);
        }
        return new(all, [.. unpredicted], adopted.Contains(false) ? KeysNotAdopted(predicted, adopted) : []);
    }

    private static Key[] KeysNotAdopted(Variable[] predicted, bool[] adopted) =>
        [.. predicted.Where((_, at) => !adopted[at]).Select(variable => variable.Key)];

    private static bool Adopt(ref Variable real, in Variable predicted, double threshold)
    {
        var near = real.Value.Kind == predicted.Value.Kind && predicted.Value.DistanceTo(real.Value) <= threshold;
        if (near)
            real = predicted;
        return near;
    }
}
