using Rub.Perception;

namespace Rub.Host.Ros.Exploring;

/// <summary>Says what a robot that has explored could not see beyond.</summary>
internal static class UnreachedFrontiers
{
    private const int MaxNamed = 10;

    public static int CountIn(ExplorationReport report) => report.Frontiers.Count(one => one.Unreached is not null);

    /// <summary>The longest first.</summary>
    public static string Describe(ExplorationReport report)
    {
        var count = CountIn(report);
        if (count == 0)
            return "No frontier was out of its reach";
        var named = report.Frontiers.Where(one => one.Unreached is not null).Take(MaxNamed).Select(Describe);
        var rest = count > MaxNamed ? $"; and {count - MaxNamed} shorter ones" : "";
        return $"It could not see beyond these frontiers: {string.Join("; ", named)}{rest}";
    }

    private static string Describe(Frontier frontier)
    {
        var reason = frontier.Unreached switch
        {
            UnreachedReason.NoWay => "no way leads there",
            UnreachedReason.GivenUp => "its goal was given up",
            _ => "the laser showed nothing there",
        };
        return FormattableString.Invariant(
            $"{frontier.Length:F1} m at ({frontier.Position.X:F2}, {frontier.Position.Y:F2}), as {reason}");
    }
}
