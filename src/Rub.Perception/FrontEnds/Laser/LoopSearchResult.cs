using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// What a search for one keyframe has found. It runs while the robot moves, and enters the belief with a later step.
/// </summary>
/// <param name="InMap">Null without a saved map, unless the robot has resumed.</param>
internal sealed record LoopSearchResult(
    Keyframe Keyframe, ImmutableArray<RelativePoseFactor> Closures, MapSearchResult? InMap, double Milliseconds)
{
    /// <summary>Call it only if <see cref="LaserFrontEnd.IsSearchDue"/>.</summary>
    public static LoopSearchResult Search(SlamState slam, LaserFrontEnd laser)
    {
        var started = Stopwatch.GetTimestamp();
        ImmutableArray<RelativePoseFactor> closures =
            laser.KeepsScans && !laser.IsRelocalizing ? [.. new LoopClosureSearch(slam, laser).Run(laser.Loss)] : [];
        MapSearchResult? inMap = laser.IsRelocalizing ? (laser.Relocalization ?? new()).Search(slam, laser)
            : laser.Map is { } map ? MapSearch.Run(slam, laser, map)
            : null;
        return new(laser.Local.Newest, closures, inMap, Stopwatch.GetElapsedTime(started).TotalMilliseconds);
    }
}
