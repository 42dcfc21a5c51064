using Rub.Math.Geometry;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Wheels;

namespace Rub.Perception.Persistence;

/// <summary>What a robot without scans remembers of its wheels' grip. Their scales are in the belief.</summary>
internal sealed class WheelCodec : IModuleCodec
{
    // Numbers in a stored row.
    private const int RowSize = 4;

    public void WriteChange(PerceptionState before, PerceptionState after, StoredFrontEnd change)
    {
        var old = MemoryOf(before);
        var memory = MemoryOf(after);
        if (memory == old)
            return;
        var window = memory.Window;
        var changed = Enumerable.Range(window.First, window.Counts.Length)
            .Where(step => !ReferenceEquals(window[step], old.Window[step]));
        change.Grip = new()
        {
            First = window.First,
            Length = window.Counts.Length,
            Counts = { changed.Select(step => Encode(step, window[step]!)) },
            Unchecked = memory.Unchecked,
            Unsearched = memory.Unsearched,
            Excess = memory.Excess,
            Gripping = memory.Gripping,
            PastSpins = memory.PastSpins,
            PastExcess = memory.PastExcess,
            FinestSigma = memory.FinestSigma,
        };
        if (memory.Spin is not { } spin)
            return;
        change.Grip.SpinningSince = spin.Since;
        change.Grip.Share = spin.Share;
    }

    public PerceptionState Apply(PerceptionState before, StoredFrontEnd change, Space space)
    {
        if (change.Grip is not { } stored)
            return before;
        var old = MemoryOf(before).Window;
        var changed = stored.Counts.ToDictionary(count => count.Step, Decode);
        var counts = Enumerable.Range(stored.First, stored.Length).Select(step =>
            changed.GetValueOrDefault(step) ?? old[step]
            ?? throw new InvalidDataException($"the wheels' count of step {step} is missing"));
        SpinMemory memory = new()
        {
            Window = new(stored.First, [.. counts]),
            Spin = stored.HasSpinningSince ? new(stored.SpinningSince, stored.Share) : null,
            Unchecked = stored.Unchecked,
            Unsearched = stored.Unsearched,
            Excess = stored.Excess,
            Gripping = stored.Gripping,
            PastSpins = stored.PastSpins,
            PastExcess = stored.PastExcess,
            FinestSigma = stored.FinestSigma,
        };
        return before.With(before.Find<WheelFrontEnd>()! with { Memory = memory });
    }

    private static SpinMemory MemoryOf(PerceptionState state) => state.Find<WheelFrontEnd>()?.Memory ?? SpinMemory.None;

    private static StoredWheelCount Encode(int step, WheelCount count) => new()
    {
        Step = step,
        X = count.Motion.X,
        Y = count.Motion.Y,
        Turn = count.Motion.Heading,
        MapX = count.Moved.X,
        MapY = count.Moved.Y,
        Sigma = count.Sigma,
        TurnSigma = count.TurnSigma,
        Seconds = count.Seconds,
        Rows = { count.Rows.SelectMany(row => (double[])[row.Slope.X, row.Slope.Y, row.Value, row.Early]) },
    };

    private static WheelCount Decode(StoredWheelCount stored)
    {
        var rows = stored.Rows.Chunk(RowSize).Select(row => new PositionRow(new(row[0], row[1], 0), row[2], row[3]));
        var motion = new Pose2(stored.X, stored.Y, stored.Turn);
        return new(motion, new(stored.MapX, stored.MapY, 0), stored.Sigma, stored.TurnSigma, stored.Seconds)
        {
            Rows = [.. rows],
        };
    }
}
