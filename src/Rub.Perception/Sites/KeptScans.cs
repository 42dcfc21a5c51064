using System.Numerics;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Sites;

/// <summary>
/// What a site keeps of an accepted submap: a scan for each viewpoint. It does not ask whether the site has the same
/// from another robot, since that one's scans may be taken back.
/// </summary>
internal static class KeptScans
{
    public static ImmutableArray<SubmapScan> Of(Contribution claim, LocalMap submap) =>
    [
        .. claim.Scans
            .GroupBy(scan => Viewpoint.Of(scan.Posed), (_, scans) => WithoutPeople(scans.Last(), submap))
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
}
