using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Sites;

/// <summary>
/// A robot that closes a loop on new ground moves the scans that it has sent of it. What was placed by those scans
/// moves with them: other robots' revisits, places and zones. Nothing else in a site ever moves.
/// </summary>
internal sealed class SurveyCorrection
{
    // Where each scan that gives the site its frame was, and how that part of the floor moves.
    private readonly ILookup<(int, int), (Point2 Position, Pose2 Shift)> anchors;

    private SurveyCorrection(IEnumerable<(Point2 Position, Pose2 Shift)> anchors) =>
        this.anchors = anchors.ToLookup(anchor => SquareOf(anchor.Position));

    private static SiteParameters Parameters => SiteParameters.Default;

    /// <summary>The scans that a robot may move.</summary>
    public static IEnumerable<SiteScan> Movable(Site site, Source source) =>
        site.Scans.All.Where(scan => IsMovable(scan, source));

    /// <summary>Those of some moves that are allowed, and large enough to be made.</summary>
    /// <returns>None while the robot's last submap stands refused, since its belief may be bent.</returns>
    public static ImmutableArray<ScanMove> Pending(Site site, Source source, ImmutableArray<ScanMove> moves)
    {
        if (moves.IsEmpty || !site.ProgressOf(source).WasAccepted)
            return [];
        var pairs = moves.DistinctBy(move => move.Step)
            .Join(Movable(site, source), move => move.Step, scan => scan.Scan.Step, (move, scan) => (move, scan))
            .ToList();
        // All move together, or walls would be torn where some scans stay.
        var isWorthIt = pairs.Exists(pair => WallShift(pair.scan.Pose, pair.move.Pose) > Parameters.MinMove);
        ImmutableArray<ScanMove> allowed = [.. pairs.Select(pair => pair.move)];
        return isWorthIt && site.Scans.HasRoomFor(allowed.Select(move => move.Pose)) ? allowed : [];
    }

    public static Site Apply(Site site, Source source, ImmutableArray<ScanMove> moves)
    {
        if (moves.IsEmpty)
            return site;
        var poses = moves.ToDictionary(move => move.Step, move => move.Pose);
        var founding = (site.Scans.Founding?.Scans ?? []).Select(scan => (scan.Pose.Position, Pose2.Identity));
        var survey = site.Scans.Survey.Values.OrderBy(scan => (scan.Version, scan.Scan.Step))
            .Select(scan => (scan.Pose.Position, ShiftOf(scan)));
        var correction = new SurveyCorrection(founding.Concat(survey));
        return site with
        {
            RedrawnAt = site.Version,
            Scans = site.Scans.Changed(Moved),
            Places = site.Places.SetItems(site.Places.Select(
                place => KeyValuePair.Create(place.Key, correction.ShiftAt(place.Value.Position) * place.Value))),
            Zones = site.Zones.SetItems(
                site.Zones.Select(zone => KeyValuePair.Create(zone.Key, correction.Moved(zone.Value)))),
        };

        SiteScan Moved(SiteScan scan)
        {
            var shift = scan.IsNewGround ? ShiftOf(scan) : correction.ShiftAt(scan.Pose.Position);
            return scan.At(shift * scan.Pose);
        }

        Pose2 ShiftOf(SiteScan scan) => IsMovable(scan, source) && poses.TryGetValue(scan.Scan.Step, out var pose)
            ? pose * scan.Pose.Inverse
            : Pose2.Identity;
    }

    private static bool IsMovable(SiteScan scan, Source source) => scan.IsNewGround && scan.Source == source;

    private static double WallShift(in Pose2 from, in Pose2 to)
    {
        var offset = from.Between(to);
        return offset.Position.Length + Parameters.WallRange * double.Abs(offset.Heading);
    }

    private static (int X, int Y) SquareOf(Point2 point) =>
        ((int)double.Floor(point.X / Parameters.AnchorRadius), (int)double.Floor(point.Y / Parameters.AnchorRadius));

    private Zone Moved(Zone zone) =>
        zone with { Polygon = [.. zone.Polygon.Select(corner => ShiftAt(corner).ToWorld(corner))] };

    private Pose2 ShiftAt(Point2 point)
    {
        var (x, y) = SquareOf(point);
        var shift = Pose2.Identity;
        var nearest = Parameters.AnchorRadius;
        foreach (var anchor in Enumerable.Range(0, 9).SelectMany(at => anchors[(x - 1 + at % 3, y - 1 + at / 3)]))
        {
            var distance = (anchor.Position - point).Length;
            if (distance >= nearest)
                continue;
            nearest = distance;
            shift = anchor.Shift;
        }
        return shift;
    }
}
