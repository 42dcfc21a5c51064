using Rub.Perception.FrontEnds.Inertial;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>Checks that a folder's tables are in seconds on one clock.</summary>
internal static class ClockCheck
{
    // In seconds: after the year 5000, and the longest that odometry pauses on average.
    private const double LatestStamp = 1e11, SlowestWheels = 8;

    /// <param name="streams">The one that the others are compared with comes first.</param>
    public static void Check(IReadOnlyList<SensorStream> streams, SensorStream? wheels, LogProblems problems)
    {
        var lead = streams[0];
        foreach (var stream in streams)
            if (FaultOf(stream, lead, stream == wheels) is { } fault)
                problems.Fatal(new($"{stream.Path}: {fault}"));
    }

    private static string? FaultOf(SensorStream stream, SensorStream lead, bool isWheels)
    {
        var span = stream.Last - stream.First;
        if (double.Abs(stream.Last) > LatestStamp)
            return $"the time {stream.Last} is not in seconds; the times look like "
                + $"{ImuFaults.UnitOf(double.Abs(stream.Last) / 1.7e9)}";
        if (isWheels && stream.Count > 10 && span / stream.Count > SlowestWheels)
            return $"the rows are {span / stream.Count:G3} apart, which is not seconds; "
                + $"the times look like {ImuFaults.UnitOf(span / stream.Count / 0.05)}";
        var overlap = double.Min(stream.Last, lead.Last) - double.Max(stream.First, lead.First);
        var ratio = span / (lead.Last - lead.First);
        var isFarLonger = ratio > 100;
        if (double.Abs(lead.Last) > LatestStamp || (overlap >= 0 && !isFarLonger))
            return null;
        return $"its times, {stream.First} to {stream.Last}, do not {(overlap < 0 ? "overlap" : "fit")} "
            + $"those of {Path.GetFileName(lead.Path)}, {lead.First} to {lead.Last}; "
            + (isFarLonger ? $"they look like {ImuFaults.UnitOf(ratio)}" : "put both on one clock");
    }
}
