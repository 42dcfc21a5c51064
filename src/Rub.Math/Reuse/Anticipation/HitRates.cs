using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>A variable that the next step may touch.</summary>
/// <param name="Category">Its category in <see cref="HitRates"/>.</param>
/// <param name="Track">For a landmark that was seen lately, the number of its track; otherwise −1.</param>
internal readonly record struct CandidateVariable(Key Key, int Category, int Track = -1);

/// <summary>
/// For each category of candidate, how often the next step has touched one. Old steps fade, so it follows a changing
/// scene.
/// </summary>
internal sealed class HitRates
{
    private const float Memory = 4000;

    private readonly (float Hits, float Trials)[] counts;

    public HitRates(int categories) => counts = new (float, float)[categories];

    private HitRates((float, float)[] counts) => this.counts = counts;

    /// <summary>Laplace's rule: one half for a category not met yet.</summary>
    public double Of(int category) => (counts[category].Hits + 1) / (counts[category].Trials + 2);

    public HitRates After(CandidateVariable[] candidates, KeySet touched)
    {
        if (candidates.Length == 0)
            return this;
        (float Hits, float Trials)[] next = [.. counts];
        foreach (var (key, category, _) in candidates)
        {
            ref var count = ref next[category];
            var fade = count.Trials < Memory ? 1 : 0.5f;
            count = (fade * count.Hits + (touched.Contains(key) ? 1 : 0), fade * count.Trials + 1);
        }
        return new(next);
    }
}
