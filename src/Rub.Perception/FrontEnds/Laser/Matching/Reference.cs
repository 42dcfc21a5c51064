using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser.Matching;

/// <summary>Scans to match against, in one frame. Each of its tables is made when it is first needed.</summary>
internal sealed class Reference
{
    // In metres.
    private const float Spacing = 0.08f, FineCell = 0.1f, CoarseCell = 0.3f, OpenCell = 0.15f;

    private readonly Lazy<Surfel[]> surfels;
    private readonly Lazy<Surfaces> surfaces;
    private readonly Lazy<ScoreGrid> fine, coarse;
    private readonly Lazy<OccupancyGrid> occupancy;

    /// <param name="scans">The earliest first.</param>
    /// <param name="sifts">Leaves out what other scans saw through, such as people, and the floor where the robot tilted.</param>
    public Reference(IReadOnlyList<PlacedScan> scans, bool sifts = true)
    {
        surfels = new(() => Cloud.Merge(scans, Spacing) is var all && sifts ? Array.FindAll(all, one => !IsClear(one.Point)) : all);
        surfaces = new(() => new(Surfels));
        fine = new(() => new(Surfels, FineCell));
        coarse = new(() => new(Surfels, CoarseCell));
        occupancy = new(() => OccupancyGrid.Of(scans, GridLayout.Around(scans, OpenCell)));
    }

    public Surfel[] Surfels => surfels.Value;

    public Surfaces Surfaces => surfaces.Value;

    public ScoreGrid Fine => fine.Value;

    public ScoreGrid Coarse => coarse.Value;

    public OccupancyGrid Occupancy => occupancy.Value;

    /// <summary>How many of a cloud's points are where these scans saw nothing.</summary>
    public int Contradictions(Surfel[] cloud, in Pose2 pose)
    {
        var (placement, count) = (new Placement(pose), 0);
        foreach (var surfel in cloud)
            if (placement.Move(surfel.Point) is var point && IsClear(point) && Surfaces.Near(point, Vector2.Zero) is null)
                count++;
        return count;
    }

    /// <summary>How many are on a wall that runs just beside one of these scans' own, as in a corridor of another width.</summary>
    public int Displaced(Surfel[] cloud, in Pose2 pose)
    {
        var placement = new Placement(pose);
        return cloud.Where(surfel => surfel.Normal != Vector2.Zero).Count(surfel =>
        {
            var (point, normal) = (placement.Move(surfel.Point), placement.Turn(surfel.Normal));
            var aside = 1.5f * Surfaces.Reach * normal;
            return !IsOnWall(point, normal) && (IsOnWall(point + aside, normal) || IsOnWall(point - aside, normal));
        });
    }

    private bool IsOnWall(Vector2 point, Vector2 normal) => Surfaces.Near(point, normal) is not null;

    private bool IsClear(Vector2 point) => Occupancy.IsClear(new(point.X, point.Y));
}
