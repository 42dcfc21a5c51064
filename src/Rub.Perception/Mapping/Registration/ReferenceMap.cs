using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>Scans to match against, in one frame. Each of its tables is made when it is first needed.</summary>
internal sealed class ReferenceMap
{
    private readonly Lazy<Surfel[]> surfels;
    private readonly Lazy<SurfelIndex> index;
    private readonly Lazy<LikelihoodField> fine, coarse;
    private readonly Lazy<OccupancyGrid> occupancy;
    private readonly Lock lastingLock = new();
    private LastingWalls? lasting;

    /// <param name="scans">The earliest first.</param>
    /// <param name="sifts">
    /// Leaves out what other scans saw through, such as people, and the floor where the robot tilted.
    /// </param>
    public ReferenceMap(IReadOnlyList<PosedScan> scans, bool sifts = true)
    {
        Scans = scans;
        surfels = new(() =>
        {
            var all = SurfelCloud.Merge(scans, Parameters.SurfelSpacing);
            return sifts ? Array.FindAll(all, one => !IsClear(one.Point)) : all;
        });
        index = new(() => new(Surfels));
        fine = new(() => new(Surfels, Parameters.FineCell));
        coarse = new(() => new(Surfels, Parameters.CoarseCell));
        occupancy = new(() => OccupancyGrid.Of(scans, GridLayout.Around(scans, Parameters.OccupancyCell)));
    }

    private ReferenceMap(ReferenceMap whole, Surfel[] part)
        : this(whole.Scans)
    {
        surfels = new(part);
        occupancy = whole.occupancy;
    }

    public IReadOnlyList<PosedScan> Scans { get; }

    public Surfel[] Surfels => surfels.Value;

    public SurfelIndex Index => index.Value;

    public LikelihoodField Fine => fine.Value;

    public LikelihoodField Coarse => coarse.Value;

    public OccupancyGrid Occupancy => occupancy.Value;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <param name="revisitCount">The saved map's, so it is the same with each call.</param>
    public LastingWalls LastingWalls(int revisitCount)
    {
        lock (lastingLock)
            return lasting ??= new(this, revisitCount);
    }

    /// <summary>The same free space, with other surfaces.</summary>
    public ReferenceMap With(Surfel[] part) => new(this, part);

    public Occupancy At(Vector2 point) => Occupancy.At(new(point.X, point.Y));

    public bool IsClear(Vector2 point) => Occupancy.IsClear(new(point.X, point.Y));

    /// <summary>How many of a cloud's points are where these scans saw nothing.</summary>
    public int CountInFreeSpace(Surfel[] cloud, in Pose2 pose)
    {
        var transform = new FloatPose2(pose);
        var count = 0;
        foreach (var surfel in cloud)
        {
            var point = transform.Transform(surfel.Point);
            if (IsClear(point) && Index.FindNearest(point, Vector2.Zero) is null)
                count++;
        }
        return count;
    }

    /// <summary>
    /// How many are on a wall that runs just beside one of these scans' own, as in a corridor of another width.
    /// </summary>
    public int CountDisplaced(Surfel[] cloud, in Pose2 pose)
    {
        var transform = new FloatPose2(pose);
        return cloud.Where(surfel => surfel.Normal != Vector2.Zero).Count(surfel =>
        {
            var point = transform.Transform(surfel.Point);
            var normal = transform.Rotate(surfel.Normal);
            var aside = 1.5f * SurfelIndex.MaxDistance * normal;
            return !IsOnWall(point, normal) && (IsOnWall(point + aside, normal) || IsOnWall(point - aside, normal));
        });
    }

    private bool IsOnWall(Vector2 point, Vector2 normal) => Index.FindNearest(point, normal) is not null;
}
