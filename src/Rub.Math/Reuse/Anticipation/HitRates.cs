using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>A variable that the next step may touch.</summary>
/// <param name="Category">Its class in <see cref="HitRates"/>.</param>
/// <param name="Track">For a landmark that was seen lately, the number of its track; otherwise −1.</param>
internal readonly record struct CandidateVariable(Key Key, int Category, int Track = -1);

/// <summary>
/// For each class of prospect, how often the next step has touched one. Old steps fade, so it follows a changing scene.
/// </summary>
internal sealed class HitRates
{
    private const float Memory = 4000;

    private readonly (float Hits, float Trials)[] counts;

    public HitRates(int situations) => counts = new (float, float)[situations];

    private HitRates((float, float)[] counts) => this.counts = counts;

    /// <summary>Laplace's rule: one half for a class not met yet.</summary>
    public double Of(int situation) => (counts[situation].Hits + 1) / (counts[situation].Trials + 2);

    public HitRates After(CandidateVariable[] prospects, KeySet touched)
    {
        if (prospects.Length == 0)
            return this;
        (float Hits, float Trials)[] next = [.. counts];
        foreach (var (key, situation, _) in prospects)
        {
            ref var count = ref next[situation];
            var fade = count.Trials < Memory ? 1 : 0.5f;
            count = (fade * count.Hits + (touched.Contains(key) ? 1 : 0), fade * count.Trials + 1);
        }
        return new(next);
    }
}
