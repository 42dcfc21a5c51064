using Google.Protobuf.Collections;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Inertial;
using Rub.Perception.Localizing;
using static Rub.Perception.Persistence.ImuCodec;

namespace Rub.Perception.Persistence;

/// <summary>
/// Where the map lies in the world, and what an IMU carries to the next step. They share one message.
/// </summary>
internal sealed class NavigationCodec : IModuleCodec
{
    public void WriteChange(PerceptionState before, PerceptionState after, StoredFrontEnd change)
    {
        var memory = MemoryOf(after);
        var world = after.Localization;
        if (memory == MemoryOf(before) && WorldOf(world) == WorldOf(before.Localization))
            return;
        var (recent, usual, observed, quiet, moving) = memory.Stationary;
        change.Navigation = new()
        {
            Datum = { world.Datum?.ToArray() ?? [] },
            DatumLacksHeight = world.DatumLacksHeight,
            Adrift = !world.KnowsPosition,
            LacksHeading = !world.KnowsHeading,
            Pending = { NumbersOf(memory.Pending) },
            Gap = memory.Gap,
            StepsWithGaps = memory.StepsWithGaps,
            Guided = memory.IsAided,
            Parked = memory.IsParked,
            Steadiness = { NumbersOf(recent.Gyro, recent.Accel, usual.Gyro, usual.Accel), observed, quiet, moving },
            Up = { NumbersOf(memory.Up) },
            TurnBias = memory.TurnBias,
            Clock = Encode(memory.Clock),
        };
    }

    public PerceptionState Apply(PerceptionState before, StoredFrontEnd change, Space space)
    {
        if (change.Navigation is not { } stored)
            return before;
        var state = before with
        {
            Localization = before.Localization with
            {
                Datum = GeodeticOf(stored.Datum) ?? before.Localization.Datum,
                DatumLacksHeight = stored.DatumLacksHeight,
                KnowsPosition = !stored.Adrift,
                KnowsHeading = !stored.LacksHeading,
            },
        };
        if (state.Find<ImuFrontEnd>() is not { } imu)
            return state;
        return state.With(imu with { Memory = MemoryOf(stored) with { Gyro = imu.Memory.Gyro } });
    }

    private static (Geodetic?, bool, bool, bool) WorldOf(Localization localization) =>
        (localization.Datum, localization.DatumLacksHeight, localization.KnowsPosition, localization.KnowsHeading);

    private static ImuMemory MemoryOf(PerceptionState state) => state.Find<ImuFrontEnd>()?.Memory ?? ImuMemory.None;

    private static ImuMemory MemoryOf(StoredNavigation stored) => new()
    {
        Pending = SamplesOf(stored.Pending),
        Gap = stored.Gap,
        StepsWithGaps = stored.StepsWithGaps,
        IsAided = stored.Guided,
        IsParked = stored.Parked,
        Stationary = DetectorOf(stored.Steadiness),
        Up = PointOf(stored.Up, 0),
        TurnBias = stored.TurnBias,
        Clock = Decode(stored.Clock),
    };

    private static StoredImuClock Encode(ClockMemory clock) => new()
    {
        Trial = clock.Trial,
        Information = clock.Evidence.Information,
        Score = clock.Evidence.Score,
        Seconds = clock.Seconds,
        MeasuredSeconds = clock.MeasuredSeconds,
        TrialStart = clock.TrialStart,
        Trends = { clock.Trend is { } trend ? NumbersOf(trend.Quick, trend.Slow) : [] },
    };

    private static ClockMemory Decode(StoredImuClock? stored) => stored is null ? ClockMemory.Paused : new()
    {
        Trial = stored.Trial,
        Evidence = new(stored.Information, stored.Score),
        Seconds = stored.Seconds,
        MeasuredSeconds = stored.MeasuredSeconds,
        TrialStart = stored.TrialStart,
        Trend = TrendsOf(stored.Trends) is [var quick, var slow] ? new(quick, slow) : null,
    };

    private static StationaryDetector DetectorOf(RepeatedField<double> numbers) => new(
        new(PointOf(numbers, 0), PointOf(numbers, 3)),
        new(PointOf(numbers, 6), PointOf(numbers, 9)),
        numbers[12],
        numbers[13],
        numbers[14]);
}
