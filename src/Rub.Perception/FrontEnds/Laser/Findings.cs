using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>What a search for one keyframe has found. It runs while the robot moves, and enters the belief with a later step.</summary>
/// <param name="InMap">Null without a saved map, unless the robot has resumed.</param>
internal sealed record Findings(Keyframe Keyframe, ImmutableArray<RelativePoseFactor> Closures, MapFinding? InMap, double Milliseconds)
{
    /// <summary>Call it only if <see cref="LaserFrontEnd.IsSearchDue"/>.</summary>
    public static Findings Search(SlamState slam, LaserFrontEnd laser)
    {
        var started = Stopwatch.GetTimestamp();
        ImmutableArray<RelativePoseFactor> closures =
            laser.KeepsScans && !laser.IsRejoining ? [.. new ClosureSearch(slam, laser).Run(laser.Loss)] : [];
        MapFinding? inMap = laser.IsRejoining ? (laser.Rejoining ?? new()).Search(slam, laser)
            : laser.Map is { } map ? MapSearch.Run(slam, laser, map)
            : null;
        return new(laser.Local.Newest, closures, inMap, Stopwatch.GetElapsedTime(started).TotalMilliseconds);
    }
}
