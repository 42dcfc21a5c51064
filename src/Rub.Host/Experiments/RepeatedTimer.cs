using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Robots;

namespace Rub.Host.Experiments;

/// <summary>One method's times for one step, in milliseconds.</summary>
/// <param name="Update">With the median times of the repeats.</param>
/// <param name="First">The update's first run alone, when less of what it reads is in the processor's cache.</param>
/// <param name="Cycle">Prepare, Predict, Perceive and that first run.</param>
internal readonly record struct Timing(UpdateReport Update, double First, double Cycle);

/// <summary>
/// Times an update by repeating it, as the paper does; Correct is a pure function, so every run does the same work.
/// </summary>
/// <param name="BudgetMilliseconds">No more runs start once this is spent.</param>
internal sealed record RepeatedTimer(int MaxRuns, double BudgetMilliseconds)
{
    public static RepeatedTimer Once { get; } = new(1, 0);

    /// <param name="before">The time of the cycle's other phases.</param>
    public (StepOutput Output, Timing Timing) Correct(Cycle perceived, TimeSpan before)
    {
        var collections = GC.CollectionCount(0);
        var first = perceived.Correct();
        List<UpdateReport> runs = [first.Result.Report];
        // A collection may spend the whole budget, and would leave its own pause as the median.
        var spent = GC.CollectionCount(0) == collections ? runs[0].Milliseconds : 0;
        while (runs.Count < MaxRuns && spent < BudgetMilliseconds)
        {
            runs.Add(perceived.Correct().Result.Report);
            spent += runs[^1].Milliseconds;
        }
        // Of two in the middle the quicker, as a disturbance only ever slows a run.
        var median = runs.OrderBy(run => run.Milliseconds).ElementAt((runs.Count - 1) / 2);
        return (first, new(median, runs[0].Milliseconds, before.TotalMilliseconds + runs[0].Milliseconds));
    }
}
