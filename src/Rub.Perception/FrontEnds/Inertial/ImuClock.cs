using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using static System.FormattableString;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>
/// By how much an IMU's stamps are late against the fixes, whose clock the steps are on. Most stamps are right, and the
/// variable slows a step by half, so it is there only for trials, at growing intervals. In a trial a narrow prior holds
/// it at zero, and what the measurements say is read from how they pull against that. Once they show a real offset the
/// prior is widened, and the offset stays, and walks from step to step.
/// </summary>
internal static class ImuClock
{
    private const string Name = "imuClockOffset";

    // A pause lasts for so many times all the motion before it. A trial's variable never leaves, so they must be few.
    private const double PauseFactor = 2;

    // The test is made every second, and a real IMU errs in more ways than its sigmas allow for.
    private const double SureSigmas = 5;

    private static InertialParameters Parameters => InertialParameters.Default;

    /// <returns>The newest variable, at its estimate; null while there is none.</returns>
    public static Variable? OffsetIn(SlamState slam, ClockMemory memory) =>
        KeyIn(slam, memory) is { } key ? new(key, slam.Belief.Estimate(key)) : null;

    /// <summary>Begins a trial, ends it, or lets the offset go.</summary>
    public static ClockMemory Update(StepContext step, ClockMemory memory)
    {
        if (KeyIn(step.Prepared, memory) is not { } key)
        {
            if (!step.Calibrates || step.Frame.Fixes.IsEmpty || memory.Seconds < memory.TrialStart)
                return memory;
            var trial = KeyFamily.TrialClockOffsets[memory.Trial];
            step.Variables = step.Variables.Add(new(trial, Value.Vector(0)));
            step.Revise(PriorOf(trial, Parameters.TrustedClockSigma));
            return memory with { TrialStart = memory.Seconds };
        }
        if (key.BelongsToStep || memory.Seconds == memory.TrialStart || !IsCheckDue(step))
            return memory;

        var own = EvidenceOf(step.Prepared, key);
        var alone = EstimateOf(own);
        // Earlier trials may add up to what no single one shows, and must not hide a clock that has been reset since.
        if (IsSurelyOff(alone) || IsSurelyOff(EstimateOf(memory.Evidence + own)))
        {
            Release(step, key);
            var measured = memory.Seconds - memory.TrialStart;
            return memory with { Trial = memory.Trial + 1, Evidence = default, MeasuredSeconds = measured };
        }
        var isSuspect = double.Abs(alone.Value) > double.Max(Parameters.MinClockOffset, 2 * alone.Sigma);
        var isCleared = alone.Sigma < Parameters.ClockTrialSigma && !isSuspect;
        if (!isCleared && memory.Seconds - memory.TrialStart < Parameters.MaxClockTrial)
            return memory;
        return memory with
        {
            Trial = memory.Trial + 1,
            Evidence = memory.Evidence + own,
            TrialStart = (1 + PauseFactor) * memory.Seconds + Parameters.MinClockPause,
            Trend = null,
        };
    }

    /// <summary>With the trend at a factor's end, for the next to start from.</summary>
    /// <param name="isShown">Whether the motion could show an offset.</param>
    public static ClockMemory After(ClockMemory memory, ImuFactor factor, bool isShown)
    {
        var interval = factor.Interval;
        var seconds = isShown ? interval.Seconds : 0;
        if (factor.Clock is null)
            return memory with { Seconds = memory.Seconds + seconds };
        return memory with
        {
            Seconds = memory.Seconds + seconds,
            MeasuredSeconds = memory.MeasuredSeconds + seconds,
            Trend = (memory.Trend ?? TrendFilter.Of(interval.Samples[0])).After(interval),
        };
    }

    /// <summary>
    /// The samples' noise passes for motion that shows an offset of zero, so the estimate falls short by the noise's
    /// share of the information (regression dilution). Its sigma allows for that.
    /// </summary>
    public static IEnumerable<CalibrationEstimate> Calibration(SlamState slam, ClockMemory memory)
    {
        var key = KeyIn(slam, memory);
        if (key is null && memory.Trial == 0)
            return [];
        var offset = key switch
        {
            null => EstimateOf(memory.Evidence),
            { BelongsToStep: true } walking => EstimateOf(slam, walking),
            { } trial => EstimateOf(memory.Evidence + EvidenceOf(slam, trial)),
        };
        var prior = Parameters.ClockOffsetSigma;
        var ofNoise = Parameters.FalseClockInformation * memory.MeasuredSeconds * offset.Sigma * offset.Sigma;
        return [offset with { Sigma = double.Min(prior, double.Hypot(offset.Sigma, ofNoise * prior)) }];
    }

    public static IEnumerable<HealthEntry> Health(SlamState slam, ClockMemory memory)
    {
        if (KeyIn(slam, memory) is not { BelongsToStep: true } key)
            return [];
        var offset = EstimateOf(slam, key);
        return offset.DiffersFrom(0, Parameters.MinClockOffset) ? [EntryOf(offset)] : [];
    }

    private static Key? KeyIn(SlamState slam, ClockMemory memory)
    {
        if (slam.Step < 0)
            return null;
        if (slam.Belief.Contains(KeyFamily.ClockOffsets[slam.Step]))
            return KeyFamily.ClockOffsets[slam.Step];
        var trial = KeyFamily.TrialClockOffsets[memory.Trial];
        return slam.Belief.Contains(trial) ? trial : null;
    }

    private static PriorFactor PriorOf(Key trial, double sigma) => new(trial, Value.Vector(0), Noise.FromSigmas(sigma));

    /// <summary>A covariance is costly, so it is read once a second.</summary>
    private static bool IsCheckDue(StepContext step) =>
        step.Times[step.Step] is { } now
        && step.Times[step.Prepared.Step] is { } last
        && double.Floor(now) > double.Floor(last);

    private static bool IsSurelyOff(CalibrationEstimate offset) =>
        double.Abs(offset.Value) > Parameters.MinClockOffset + SureSigmas * offset.Sigma;

    private static CalibrationEstimate EstimateOf(SlamState slam, Key key) =>
        new(Name, slam.Belief.Estimate(key)[0], double.Sqrt(slam.Belief.Covariance(key)[0, 0]));

    /// <summary>Under the wide prior.</summary>
    private static CalibrationEstimate EstimateOf(ClockEvidence evidence)
    {
        var information = evidence.Information + double.Pow(Parameters.ClockOffsetSigma, -2);
        return new(Name, evidence.Score / information, 1 / double.Sqrt(information));
    }

    private static ClockEvidence EvidenceOf(SlamState slam, Key trial)
    {
        var (_, mean, sigma) = EstimateOf(slam, trial);
        var information = 1 / (sigma * sigma);
        return new(double.Max(0, information - double.Pow(Parameters.TrustedClockSigma, -2)), information * mean);
    }

    /// <summary>The prior names no pose, so it is there whatever the robot retains.</summary>
    private static void Release(StepContext step, Key trial)
    {
        var belief = step.Prepared.Belief;
        var narrow = belief.LinearFactorsOn(trial).FirstOrDefault(held => held.Source is PriorFactor);
        step.Revise(PriorOf(trial, Parameters.ClockOffsetSigma), replacing: narrow?.Id);
        var first = KeyFamily.ClockOffsets[step.Step];
        step.Variables = step.Variables.Add(new(first, belief.Estimate(trial)));
        // A later trial begins from states that the offset has bent, so what it measured is not quite right.
        var sigma = trial.Index == 0 ? Parameters.ClockWalk : Parameters.MinClockOffset;
        step.Revise(new GaussMarkovFactor(trial, first, persistence: 1, Noise.FromSigmas(sigma)));
    }

    private static HealthEntry EntryOf(CalibrationEstimate offset)
    {
        var (side, advice) = offset.Value > 0 ? ("late", "take that off") : ("early", "add that to");
        var detail = Invariant($"the IMU's stamps are {double.Abs(offset.Value):F3} s {side} against the fixes'; ")
            + $"{advice} its stamps, or stamp both by one clock when they measure";
        return new("imu", HealthProblem.ClockOffset, detail);
    }
}
