using System.Globalization;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Host.Tests.Support;

/// <summary>The drive of <c>samples/office.clf</c>, and its files.</summary>
internal static class OfficeLog
{
    private const double Start = 1000;

    public static LaserDrive Drive { get; } = new(LaserDrive.Along([.. Building.OfficeLap, new(8, 0)], stride: 0.3));

    public static string Carmen(LaserDrive drive) =>
        "# Simulated: a robot with drifting wheels drives once round an office.\n"
        + string.Concat(drive.Readings().Select(reading =>
        {
            var ranges = string.Join(' ', reading.Scan.Ranges.Select(range => Text($"{float.Min(range, 81.83f):F2}")));
            var pose = reading.Wheels is { } at ? Text($"{at.X:F4} {at.Y:F4} {at.Heading:F5}") : "0 0 0";
            var beams = reading.Scan.Ranges.Length;
            return Text($"FLASER {beams} {ranges} {pose} {pose} {Start + reading.Time:F2} sim {reading.Time:F2}\n");
        }));

    /// <summary>Between each tenth pose and the next such, and between the two ends.</summary>
    public static string Relations(LaserDrive drive) => string.Concat(Enumerable.Range(0, (drive.Path.Count - 1) / 10)
        .Select(at => (From: 10 * at, To: 10 * at + 10)).Append((From: 27, To: drive.Path.Count - 1)).Select(pair =>
        {
            var offset = drive.Path[pair.From].Between(drive.Path[pair.To]);
            var x = Rounded(offset.X);
            var y = Rounded(offset.Y);
            var yaw = Rounded(offset.Heading);
            return Text($"{TimeOf(pair.From):F2} {TimeOf(pair.To):F2} {x:F4} {y:F4} 0 0 0 {yaw:F5}\n");
        }));

    public static double Distance(Pose2 truth, double x, double y) => (truth.Position - new Point2(x, y)).Length;

    private static double TimeOf(int step) => Start + step * LaserDrive.Interval;

    // Without the sign of a zero.
    private static double Rounded(double number) => double.Round(number, 5) + 0.0;

    private static string Text(FormattableString text) => text.ToString(CultureInfo.InvariantCulture);
}
