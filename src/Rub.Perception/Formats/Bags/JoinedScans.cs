using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>The scans of a bag's lasers as one stream, which has a reading for each step.</summary>
internal static class JoinedScans
{
    public static SensorStream Of(IReadOnlyList<BagStream> lasers)
    {
        var first = lasers[0].AsSensorStream();
        return lasers.Count == 1 ? first : first with
        {
            First = lasers.Min(laser => laser.Stamps.First),
            Last = lasers.Max(laser => laser.Stamps.Last),
            Readings = Steps(lasers),
        };
    }

    private static IEnumerable<Measurement> Steps(IReadOnlyList<BagStream> lasers)
    {
        var joiner = new ScanJoiner<ScanReading>(lasers.Count);
        var numbered = lasers.Select((laser, number) => laser.AsSensorStream(
            laser.Readings.Cast<ScanReading>().Select(one => one with { Scan = one.Scan with { Laser = number } })));
        foreach (var reading in SensorStream.Merged(numbered).Cast<ScanReading>())
        {
            joiner.Add(reading.Scan.Laser, reading.Time, reading);
            while (joiner.Take() is { } due)
                yield return ScanReading.Joined(due, due[0].Time);
        }
        while (joiner.Take(hasEnded: true) is { } due)
            yield return ScanReading.Joined(due, due[0].Time);
    }
}
