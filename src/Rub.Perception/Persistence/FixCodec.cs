using Google.Protobuf.Collections;
using Rub.Math.Geometry;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Fixes;
using static Rub.Perception.Persistence.ImuCodec;

namespace Rub.Perception.Persistence;

/// <summary>What a robot has learnt of how its fixes drift and jump.</summary>
internal sealed class FixCodec : IModuleCodec
{
    public void WriteChange(PerceptionState before, PerceptionState after, StoredFrontEnd change)
    {
        var old = MemoryOf(before);
        var memory = MemoryOf(after);
        var offset = after.Localization.FixJump;
        if (memory == old && offset == before.Localization.FixJump)
            return;
        change.Fixes = new()
        {
            Last = Encode(memory.Last),
            Solution = Encode(memory.Solution),
            OtherSolution = Encode(memory.OtherSolution),
            Drift = Encode(memory.Drift),
            Jump = Encode(memory.Jump),
            Disagreements = memory.Disagreements,
            JumpOffset = { offset == default ? [] : NumbersOf(offset) },
            NewestBias = memory.NewestBias,
            Suspect = memory.IsSuspect,
            SecondsOff = memory.SecondsOff,
            Agreement = memory.Agreement,
            Findings = memory.Findings == old.Findings ? null : Encode(memory.Findings),
        };
    }

    public PerceptionState Apply(PerceptionState before, StoredFrontEnd change, Space space)
    {
        if (change.Fixes is not { } stored)
            return before;
        var memory = new FixMemory
        {
            Last = Decode(stored.Last),
            Solution = Decode(stored.Solution),
            OtherSolution = Decode(stored.OtherSolution),
            Drift = Decode(stored.Drift),
            Jump = Decode(stored.Jump),
            Disagreements = stored.Disagreements,
            NewestBias = stored.NewestBias,
            IsSuspect = stored.Suspect,
            SecondsOff = stored.SecondsOff,
            Agreement = stored.Agreement,
            Findings = stored.Findings is null ? MemoryOf(before).Findings : Decode(stored.Findings),
        };
        var offset = stored.JumpOffset.Count == 0 ? default : PointOf(stored.JumpOffset, 0);
        var state = before with { Localization = before.Localization with { FixJump = offset } };
        return state.With(new FixFrontEnd { Memory = memory });
    }

    private static FixMemory MemoryOf(PerceptionState state) => state.Find<FixFrontEnd>()?.Memory ?? FixMemory.None;

    private static StoredFixSample? Encode(FixSample? fix) => fix is null ? null : new()
    {
        Time = fix.Time,
        Step = fix.Moment.Step,
        Fraction = fix.Moment.Fraction,
        Interval = fix.Interval,
        Points = { NumbersOf(fix.Position, fix.Antenna, fix.Arm, fix.Velocity) },
    };

    private static FixSample? Decode(StoredFixSample? stored)
    {
        if (stored is null)
            return null;
        var points = stored.Points;
        var moment = new Moment(stored.Step, stored.Fraction);
        return new(stored.Time, PointOf(points, 0), PointOf(points, 3), moment, PointOf(points, 6))
        {
            Interval = stored.Interval,
            Velocity = PointOf(points, 9),
        };
    }

    private static StoredFixSolution? Encode(FixSolution? solution) => solution is null ? null : new()
    {
        Variances =
        {
            solution.Stated.Level, solution.Stated.Vertical, solution.Scatter.Level, solution.Scatter.Vertical,
        },
        FirstStep = solution.FirstStep,
        Count = solution.Count,
        Drifting = solution.IsDrifting,
        WandersFast = solution.WandersFast,
        Wander = { NumbersOf(solution.Wander) },
        MeanSquareWander = solution.MeanSquareWander,
    };

    private static FixSolution? Decode(StoredFixSolution? stored) => stored is null
        ? null
        : new(VariancesOf(stored.Variances, 0), stored.FirstStep)
        {
            Scatter = VariancesOf(stored.Variances, 2),
            Count = stored.Count,
            IsDrifting = stored.Drifting,
            WandersFast = stored.WandersFast,
            Wander = PointOf(stored.Wander, 0),
            MeanSquareWander = stored.MeanSquareWander,
        };

    private static StoredBiasHead? Encode(BiasHead? head) => head is null
        ? null
        : new() { Step = head.Step, Time = head.Time, Variances = { head.Variance.Level, head.Variance.Vertical } };

    private static BiasHead? Decode(StoredBiasHead? stored) =>
        stored is null ? null : new(stored.Step, stored.Time, VariancesOf(stored.Variances, 0));

    private static StoredFixFindings Encode(FixFindings findings) => new()
    {
        Drift = { Encode(findings.Drift) },
        Jump = { Encode(findings.Jump) },
        LargestDrift = findings.LargestDrift,
        StatedSigma = findings.StatedSigma,
        Jumps = findings.Jumps,
        BelievedJumps = findings.BelievedJumps,
        LargestJump = findings.LargestJump,
    };

    private static FixFindings Decode(StoredFixFindings stored) => new()
    {
        Drift = EstimateOf(stored.Drift),
        Jump = EstimateOf(stored.Jump),
        LargestDrift = stored.LargestDrift,
        StatedSigma = stored.StatedSigma,
        Jumps = stored.Jumps,
        BelievedJumps = stored.BelievedJumps,
        LargestJump = stored.LargestJump,
    };

    private static IEnumerable<double> Encode(BiasEstimate? estimate) =>
        estimate is null ? [] : NumbersOf(estimate.Value, estimate.Sigmas);

    private static BiasEstimate? EstimateOf(RepeatedField<double> numbers) =>
        numbers.Count == 0 ? null : new(PointOf(numbers, 0), PointOf(numbers, 3));

    private static AxisVariances VariancesOf(RepeatedField<double> numbers, int first) =>
        new(numbers[first], numbers[first + 1]);
}
