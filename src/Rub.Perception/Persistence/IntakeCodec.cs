using System.Numerics;
using Rub.Perception.FrontEnds.Laser;

namespace Rub.Perception.Persistence;

/// <summary>What a robot has learnt of its lasers' scans, to and from the store.</summary>
internal static class IntakeCodec
{
    public static IEnumerable<StoredLaserTraits> Encode(IntakeMemory memory) =>
        memory.Lasers.Select(entry => Encode(entry.Key, entry.Value));

    public static IntakeMemory Decode(IEnumerable<StoredLaserTraits> stored) =>
        stored.Aggregate(IntakeMemory.None, (memory, one) => new(memory.Lasers.SetItem(one.Laser, Decode(one))));

    private static StoredLaserTraits Encode(int laser, LaserTraits traits) => new()
    {
        Laser = laser,
        TimingTrials = traits.Timing.Trials,
        ReversedLead = traits.Timing.ReversedLead,
        InstantLead = traits.Timing.InstantLead,
        ImpossibleSweep = traits.Timing.IsImpossible,
        Spots = { traits.Filter.Spots.SelectMany(Numbers) },
        Evidence = { traits.Filter.Spots.Select(spot => spot.Evidence) },
    };

    private static float[] Numbers(TravellingSpot spot) => [spot.Point.X, spot.Point.Y, spot.Normal.X, spot.Normal.Y];

    private static LaserTraits Decode(StoredLaserTraits stored)
    {
        if (stored.Spots.Count != 4 * stored.Evidence.Count)
            throw new InvalidDataException("a spot that travels with the robot is not four numbers");
        var spots = stored.Spots.Chunk(4).Zip(
            stored.Evidence,
            (numbers, evidence) => new TravellingSpot(new(numbers), new Vector2(numbers.AsSpan(2)), evidence));
        var timing = new BeamTiming(stored.TimingTrials, stored.ReversedLead, stored.InstantLead);
        return new(timing with { IsImpossible = stored.ImpossibleSweep }, new([.. spots]));
    }
}
