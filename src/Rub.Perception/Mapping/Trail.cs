using System.Numerics;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>Finds the places that a robot has driven over, for <see cref="PosedScan.Trail"/>.</summary>
internal static class Trail
{
    /// <summary>In metres from its scan. What is further off is left out.</summary>
    public const float MaxLength = 4 * FilteredScan.MaxRange;

    private static GridParameters Parameters => GridParameters.Default;

    /// <summary>The straight way to a keyframe from the one before it, if the robot can have gone no other.</summary>
    public static Vector2[]? Between(Keyframe? before, Keyframe keyframe)
    {
        if (before is null || keyframe.Latest is not null || keyframe.Travel - before.Travel > Parameters.MaxStride)
            return null;
        return InFrameOf(keyframe.Tracked, Along(before.Tracked.Position, keyframe.Tracked.Position));
    }

    /// <summary>Adds each step's place to the first scan that was taken since, or else to the last.</summary>
    /// <param name="scans">At least one, by the steps at which they were taken.</param>
    /// <param name="poses">Of all steps that are remembered.</param>
    /// <param name="map">Says which of those are sure.</param>
    public static IEnumerable<PosedScan> Add(
        IReadOnlyList<(int Step, PosedScan Scan)> scans, IReadOnlyDictionary<Key, Value> poses, ScanMap map)
    {
        var steps = new Queue<int>(
            from key in poses.Keys
            where key.IsPose && key.Index >= scans[0].Step && key.Index < map.UncertainSince
            orderby key.Index
            select key.Index);
        foreach (var (taken, scan) in scans)
        {
            List<Point2> places = [];
            while (steps.TryPeek(out var step) && (step <= taken || taken == scans[^1].Step))
                foreach (var place in WayTo(steps.Dequeue()))
                    if (places.Count == 0 || (place - places[^1]).Length >= Parameters.MinRobotRadius / 2)
                        places.Add(place);
            yield return scan with { Trail = [.. scan.Trail ?? [], .. InFrameOf(scan.Pose, places)] };
        }

        IEnumerable<Point2> WayTo(int step)
        {
            var here = poses[Key.Pose(Space.Planar, step)].AsPose2().Position;
            var isLinked = step > 0 && step != map.CutAt;
            return isLinked && poses.TryGetValue(Key.Pose(Space.Planar, step - 1), out var last)
                ? Along(last.AsPose2().Position, here)
                : [here];
        }
    }

    /// <summary>Only the end, if the two are so far apart that the robot may have gone round something.</summary>
    private static IEnumerable<Point2> Along(Point2 from, Point2 to)
    {
        var length = (to - from).Length;
        var parts = length <= Parameters.MaxStride ? (int)(length / Parameters.MinRobotRadius) + 1 : 1;
        return Enumerable.Range(1, parts).Select(part => from + (double)part / parts * (to - from));
    }

    /// <summary>To the millimetre, as they are stored.</summary>
    private static Vector2[] InFrameOf(Pose2 pose, IEnumerable<Point2> places) =>
    [
        .. places.Select(pose.ToLocal)
            .Select(place => Sweep.Rounded(new((float)place.X, (float)place.Y)))
            .Where(place => place.Length() < MaxLength),
    ];
}
