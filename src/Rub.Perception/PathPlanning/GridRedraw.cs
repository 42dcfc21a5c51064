using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// A large grid that is drawn anew after a closure, some scans with each plan. Until that is done, plans use the old
/// one, and have those of its tiles mended that they need and that the closure has made wrong.
/// </summary>
internal sealed class GridRedraw
{
    /// <summary>A plan draws so many scans, beside those that mend the tiles which it needs.</summary>
    public const int ScansInPlan = 100;

    private readonly Func<GridLayout, GridDrawing> blank;
    private readonly LaserModel model;
    private readonly List<(PosedScan Scan, Box Reach)> scans = [];
    private readonly List<Box> wrong;

    // By their middles, to the metre, since the tiles' numbers change as the grid grows.
    private readonly HashSet<(long, long)> mended = [];
    private int drawn, spent;

    /// <param name="blank">Gives a drawing with no scans.</param>
    /// <param name="scans">All, the earliest first.</param>
    /// <param name="wrong">Where the old drawing has, or lacks, scans that have moved too far.</param>
    public GridRedraw(
        Func<GridLayout, GridDrawing> blank,
        GridLayout layout,
        LaserModel model,
        IEnumerable<PosedScan> scans,
        IEnumerable<Box> wrong)
    {
        this.blank = blank;
        this.model = model;
        foreach (var scan in scans)
            Add(scan);
        this.wrong = [.. wrong];
        Next = blank(layout);
    }

    /// <summary>It is whole once <see cref="Advance"/> says so.</summary>
    public GridDrawing Next { get; private set; }

    public IReadOnlyList<Box> Wrong => wrong;

    /// <summary>Also for a scan that has come since it began.</summary>
    public void Add(PosedScan scan) => scans.Add((scan, GridDrawing.ReachOf(scan, model)));

    /// <inheritdoc cref="GridDrawing.GrownTo"/>
    public void GrowTo(GridLayout layout) => Next = Next.GrownTo(layout);

    /// <summary>Draws one plan's share, less what mending has taken since the last time.</summary>
    /// <returns>Whether all are drawn.</returns>
    public bool Advance()
    {
        DrawUpTo(drawn + int.Max(ScansInPlan / 10, ScansInPlan - spent));
        spent = 0;
        return drawn == scans.Count;
    }

    public void Finish() => DrawUpTo(scans.Count);

    /// <summary>Makes the old drawing right in some places, from the scans that have walls in them.</summary>
    /// <returns>False if it was right there already.</returns>
    /// <param name="withFloor">From those that only show floor there too, which takes longer.</param>
    public bool Mend(GridDrawing old, IEnumerable<Box> places, bool withFloor)
    {
        (int Tile, Box Box)[] needed =
        [
            .. from tile in places.SelectMany(old.TilesIn).Distinct()
               let box = old.BoxOf(tile)
               where !mended.Contains(KeyOf(box)) && wrong.Exists(other => other.Overlaps(box))
               select (tile, box),
        ];
        if (needed.Length == 0)
            return false;
        var patch = blank(old.Layout);
        foreach (var (scan, reach) in scans)
            if (Array.Exists(needed, one => one.Box.Overlaps(reach) && (withFloor || HasReturnIn(one.Box, scan))))
            {
                patch.Insert(scan, model);
                spent++;
            }
        foreach (var (tile, box) in needed)
        {
            patch.CopyTo(old, tile);
            mended.Add(KeyOf(box));
        }
        return true;
    }

    /// <summary>Or was taken there. One whose beams only pass over it would show no wall there.</summary>
    private static bool HasReturnIn(Box tile, PosedScan posed)
    {
        var near = tile.Grown(Sweep.MaxGap);
        var pose = new FloatPose2(posed.Pose);
        foreach (var point in posed.Scan.Points)
        {
            var place = pose.Transform(point);
            if (near.Contains(new Point2(place.X, place.Y)))
                return true;
        }
        return near.Contains(posed.Pose.Position);
    }

    private static (long, long) KeyOf(in Box tile)
    {
        var middle = 0.5 * (tile.Low + tile.High);
        return ((long)double.Round(middle.X), (long)double.Round(middle.Y));
    }

    private void DrawUpTo(int count)
    {
        for (; drawn < int.Min(count, scans.Count); drawn++)
            Next.Insert(scans[drawn].Scan, model);
    }
}
