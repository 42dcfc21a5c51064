using System.Diagnostics;
using Rub.Actors.Pipeline;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Perception.Formats;

namespace Rub.Host.Runs;

/// <summary>Keeps what each step of a run did, and the clock of the whole cycle, which starts when this is made.</summary>
internal sealed class RunRecorder(int? verifyEvery)
{
    private readonly Stopwatch cycle = Stopwatch.StartNew();
    private readonly List<StepRecord> steps = [];
    private readonly List<Factor> factors = [];
    private RobotState? state;
    private int addedFactors;
    private Verification? verification;

    public int Count => steps.Count;

    public void Record(LogStep step, Corrected taken)
    {
        state = taken.State;
        steps.Add(new(step.Id, step.Time, taken.Result.Report));
        factors.AddRange(taken.Result.Applied.NewFactors);
        foreach (var retracted in taken.Result.RemovedFactors)
            factors.RemoveAt(factors.LastIndexOf(retracted));
        addedFactors += step.AddedFactors - step.Frame.Retracted.Length;
        if (Count % verifyEvery == 0)
            Verify();
    }

    /// <summary>Does the last step's relinearisation and settles the map, on the clock.</summary>
    /// <param name="reviewed">The robot, if a review has followed its last step.</param>
    public RunResult Finish(RobotState? reviewed = null)
    {
        var last = state = reviewed ?? state ?? throw new InvalidOperationException("no step was taken");
        if (Count % verifyEvery > 0)
            Verify();
        var prepared = Cycle.Prepare(last, null).Prepared;
        var (values, settled) = SolvedMap.Of(prepared);
        cycle.Stop();
        var believed = Believed();
        return new(last with { Slam = prepared }, values, believed, steps)
        {
            // A FIX is so stiff that what linearising leaves of its error would drown the measurements' cost.
            Cost = LevenbergMarquardt.Cost(believed.Where(factor => !ArtificialFactors.IsFix(factor)), values),
            SuppliedFactors = factors.Count - addedFactors,
            CycleMilliseconds = cycle.Elapsed.TotalMilliseconds,
            Verification = verification,
            IsMapSettled = settled,
        };
    }

    private List<Factor> Believed()
    {
        var slam = state!.Slam;
        var rejected = slam.Docket.Rejected.Values.ToHashSet();
        // A rejected sighting ends with its landmark, if that is merged into another.
        return factors.FindAll(factor => !factor.IsJudged || (!rejected.Contains(factor) && factor.Keys.All(slam.Belief.Contains)));
    }

    private void Verify()
    {
        cycle.Stop();
        var found = Verifier.Compare(state!.Slam.Belief, Believed(), state.Slam.PoseKey);
        verification = new((verification?.Steps ?? 0) + 1, found.Max(verification?.Largest ?? default));
        cycle.Start();
    }
}
