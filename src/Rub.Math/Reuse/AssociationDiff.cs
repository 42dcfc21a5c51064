using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse;

/// <summary>A predicted factor and the real one that differs from it only in its right-hand side.</summary>
internal readonly record struct KeptFactor(LinearFactor Predicted, LinearFactor Real);

/// <summary>A step's real factors set against the predicted ones: the paper's good, wrong and new factors.</summary>
internal readonly record struct AssociationDiff(KeptFactor[] Kept, LinearFactor[] Wrong, LinearFactor[] New)
{
    private const int CountOnStack = 128;

    /// <param name="misplaced">
    /// Predicted variables that are not in the real step, or not at that point. No factor of theirs is kept.
    /// </param>
    public static AssociationDiff Between(PredictedFactors predicted, LinearFactor[] real, ReadOnlySpan<Key> misplaced)
    {
        var taken = predicted.All.Length <= CountOnStack ? stackalloc bool[CountOnStack] : new bool[predicted.All.Length];
        var matches = real.Length <= CountOnStack ? stackalloc int[CountOnStack] : new int[real.Length];
        taken.Clear();
        var count = 0;
        for (var i = 0; i < real.Length; i++)
            if ((matches[i] = !misplaced.IsEmpty && misplaced.ContainsAny(real[i].Keys) ? -1 : predicted.Match(real[i], taken)) >= 0)
            {
                taken[matches[i]] = true;
                count++;
            }

        var diff = new AssociationDiff(
            Room<KeptFactor>(count), Room<LinearFactor>(predicted.All.Length - count), Room<LinearFactor>(real.Length - count));
        for (int i = 0, kept = 0; i < real.Length; i++)
            if (matches[i] >= 0)
                diff.Kept[kept++] = new(predicted.All[matches[i]], real[i]);
            else
                diff.New[i - kept] = real[i];
        for (int i = 0, wrong = 0; wrong < diff.Wrong.Length; i++)
            if (!taken[i])
                diff.Wrong[wrong++] = predicted.All[i];
        return diff;
    }

    private static T[] Room<T>(int count) => count == 0 ? [] : new T[count];
}
