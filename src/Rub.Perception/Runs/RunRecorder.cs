using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.Robots;

namespace Rub.Perception.Runs;

/// <summary>
/// Keeps what each step of a run did, and the clock of the whole cycle, which starts when this is made.
/// </summary>
internal sealed class RunRecorder(int? verifyEvery, GroundTruth? truth = null)
{
    private readonly Stopwatch cycle = Stopwatch.StartNew();
    private readonly List<StepRecord> steps = [];
    private readonly List<Factor> factors = [];
    private readonly List<double> nees = [];

    // Rejected factors that the robot has given up.
    private readonly HashSet<Factor> forgotten = [];
    private Robot? state;
    private int addedFactors, merged;

    // An IMU's factors hold its samples, so a robot that does not retain all has them only while its belief does.
    private int unkeptImuFactors;
    private Verification? verification;

    public int Count => steps.Count;

    public void Record(LogStep step, StepOutput taken, TimeSpan answeredIn = default)
    {
        steps.Add(new(step.Id, step.Time, taken.Result.Report)
        {
            AnswerMilliseconds = answeredIn.TotalMilliseconds,
            IsLost = taken.IsLost,
            Navigation = taken.Robot.Perception.Localization.UsesWorldFrame ? Observe(taken) : null,
        });
        RecordForgotten(taken.Result.Reduced);
        var retainsAll = taken.Robot.Slam.Options.Retain == Retention.All;
        foreach (var factor in taken.Result.Applied.NewFactors)
            if (retainsAll || factor is not ImuFactor)
                factors.Add(factor.AsGiven);
            else
                unkeptImuFactors++;
        foreach (var retracted in taken.Result.RemovedFactors)
            if (retainsAll || retracted is not ImuFactor)
                factors.RemoveAt(factors.LastIndexOf(retracted.AsGiven));
            else
                unkeptImuFactors--;
        foreach (var (duplicate, original) in taken.Result.Applied.Dropped.Zip(taken.Result.Applied.MergedInto))
            Merge(duplicate, original);
        state = taken.Robot;
        addedFactors += step.AddedFactors - step.Frame.Retracted.Length;
        if (truth is not null)
            Score(truth, state);
        if (verifyEvery is { } interval && Count % interval == 0)
            Verify();
    }

    /// <summary>Does the last step's relinearisation and settles the map, on the clock.</summary>
    /// <param name="afterChecks">The robot, if a consistency check has followed its last step.</param>
    public RunResult Finish(Robot? afterChecks = null)
    {
        var last = afterChecks ?? state ?? throw new InvalidOperationException("no step was taken");
        state = last;
        if (verifyEvery is { } interval && Count % interval > 0)
            Verify();
        var prepared = Cycle.Prepare(last, null).Prepared;
        var (held, settled) = SolvedMap.Of(prepared);
        var values = prepared.WithMarginalized(held);
        cycle.Stop();
        RecordForgotten(prepared.Reduced);
        state = new(last.Spec, prepared, last.Perception.After(prepared.Reduced));
        var rejected = Rejected();
        var imuFactors = unkeptImuFactors > 0 ? prepared.Belief.Factors.OfType<ImuFactor>() : [];
        // With a lag, landmarks leave the map too.
        var inMap = WithLastScales(values, prepared.Step)
            .Where(factor => !rejected.Contains(factor) && factor.Keys.All(values.ContainsKey));
        Factor[] inliers = [.. inMap, .. imuFactors];
        return new(state, values, inliers, steps)
        {
            AllFactors = factors,
            Outliers = rejected,
            MergedLandmarks = merged,
            // A FIX is so stiff that what linearising leaves of its error would drown the measurements' cost.
            Cost = LevenbergMarquardt.Cost(inliers.Where(factor => !ArtificialFactors.IsFix(factor)), values),
            SuppliedFactors = factors.Count + unkeptImuFactors - addedFactors,
            CycleMilliseconds = cycle.Elapsed.TotalMilliseconds,
            Verification = verification,
            IsMapSettled = settled,
            Nees = GroundTruth.MeanNees(nees),
        };
    }

    /// <summary>The factors. A motion whose own scales of the wheels have left the belief gets the newest.</summary>
    private IEnumerable<Factor> WithLastScales(IReadOnlyDictionary<Key, Value> values, int newest)
    {
        var scales = values.GetValueOrDefault(WheelScales.Family[newest], WheelScales.Nominal);
        return factors.Select(factor =>
            factor is WheelFactor wheels && !wheels.Keys.All(values.ContainsKey) ? wheels.Given(scales) : factor);
    }

    private void RecordForgotten(ReductionResult? reduced) =>
        forgotten.UnionWith(reduced?.Forgotten.Select(factor => factor.AsGiven) ?? []);

    /// <summary>
    /// The duplicate's rejected sightings end with it. Any others that are left are in marginals, and go to the
    /// original.
    /// </summary>
    private void Merge(Key duplicate, Key original)
    {
        merged++;
        var rejected = Rejected();
        factors.RemoveAll(factor => factor.Keys.Contains(duplicate) && rejected.Contains(factor));
        for (var at = 0; at < factors.Count; at++)
            if (factors[at] is LandmarkFactor seen && seen.Landmark == duplicate)
                factors[at] = new LandmarkFactor(seen.Pose, original, seen.Observation);
    }

    private HashSet<Factor> Rejected() =>
        [.. forgotten, .. state!.Slam.Outliers.Rejected.Values.Select(factor => factor.AsGiven)];

    /// <summary>For the report, and so off the clock like the scores.</summary>
    private NavigationRecord Observe(StepOutput taken)
    {
        cycle.Stop();
        var record = NavigationRecord.Of(taken);
        cycle.Start();
        return record;
    }

    private void Score(GroundTruth known, Robot robot)
    {
        cycle.Stop();
        var slam = robot.Slam;
        if (known.NeesAt(slam.Step, slam.Pose, robot.PoseCovariance) is { } score)
            nees.Add(score);
        cycle.Start();
    }

    private void Verify()
    {
        cycle.Stop();
        var rejected = Rejected();
        var known = state!.Slam.MayHaveMarginalizedPoses || unkeptImuFactors > 0
            ? state.Slam.Belief.Factors
            : factors.Where(factor => !rejected.Contains(factor));
        var found = Verifier.Compare(state.Slam.Belief, known, state.Slam.PoseKey);
        verification = new((verification?.Steps ?? 0) + 1, found.Max(verification?.Largest ?? default));
        cycle.Start();
    }
}
