using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>What a search for one keyframe has found. It runs while the robot moves, and enters the belief with a later step.</summary>
/// <param name="InMap">Null without a saved map.</param>
internal sealed record Findings(Keyframe Keyframe, ImmutableArray<RelativePoseFactor> Closures, MapFinding? InMap, double Milliseconds)
{
    /// <summary>Call it only if <see cref="LaserFrontEnd.IsSearchDue"/>.</summary>
    public static Findings Search(SlamState slam, LaserFrontEnd laser)
    {
        var started = Stopwatch.GetTimestamp();
        return new(
            laser.Local.Newest,
            laser.KeepsScans ? [.. new ClosureSearch(slam, laser).Run(laser.Loss)] : [],
            laser.Map is { } map ? MapSearch.Run(slam, laser, map) : null,
            Stopwatch.GetElapsedTime(started).TotalMilliseconds);
    }
}
