using System.Numerics;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.Mapping;

namespace Rub.Perception.Sites;

/// <summary>Picks the scans of an accepted submap that are worth keeping, so that a still floor costs little.</summary>
internal static class NewScans
{
    public static ImmutableArray<SubmapScan> Of(SiteScans site, Contribution claim, LocalMap submap) =>
    [
        .. claim.Scans
            .GroupBy(scan => Viewpoint.Of(scan.Posed), (_, scans) => WithoutPeople(scans.Last(), submap))
            .Where(scan => IsNews(scan.Posed, site, claim.Source))
            .OrderBy(scan => scan.Step),
    ];

    /// <summary>Without the points on no wall that the submap's other scans have seen through.</summary>
    private static SubmapScan WithoutPeople(SubmapScan scan, LocalMap submap)
    {
        var pose = submap.Newest.Tracked.Between(scan.Posed.Pose);
        var sifted = scan.Posed.Scan.Changed(sweep => sweep.Without(at =>
            sweep.Segments.Normals[at] == Vector2.Zero
            && submap.Reference.Occupancy.IsClear(pose.ToWorld(new(sweep.Points[at].X, sweep.Points[at].Y)))));
        return scan with { Posed = scan.Posed with { Scan = sifted } };
    }

    /// <summary>One other robot that saw the same is not enough, since that one's scans may be taken back.</summary>
    private static bool IsNews(PosedScan scan, SiteScans site, Source source)
    {
        var stack = site.Revisits.GetValueOrDefault(Viewpoint.Of(scan), []);
        var witnesses = stack.Reverse()
            .TakeWhile(older => !Differ(scan, older.Scan.Posed))
            .Select(older => older.Source.Robot)
            .ToHashSet();
        return witnesses.Count < 2 && !witnesses.Contains(source.Robot);
    }

    private static bool Differ(PosedScan scan, PosedScan older)
    {
        var pose = older.Pose.Between(scan.Pose);
        var appeared = ScanConflict.SeenThrough(scan.Scan, pose, older.Scan).Count;
        var vanished = ScanConflict.SeenThrough(older.Scan, pose.Inverse, scan.Scan).Count;
        return appeared + vanished >= ScanConflict.MinWallPoints / 2;
    }
}
