using System.Numerics;
using System.Runtime.InteropServices;
using Rub.Math.Geometry;
using static Rub.Perception.Mapping.OccupancyGrid;

namespace Rub.Perception.Mapping;

/// <summary>
/// Draws scans, the earliest first, into the grid that people and planners get. A wall goes only on evidence: the robot
/// has driven over it, or beams that would have met it have passed. So glass stays, and what has left goes at once.
/// </summary>
/// <param name="grid">What it starts from. It is changed in place.</param>
internal sealed class EvidenceGrid(OccupancyGrid grid)
{
    // In cells: a return this near to a known wall may be that wall's noise.
    private const int NoiseReach = 2;

    // A thin thing would be met again from so many times the least range at which it was.
    private const float SameRange = 1.25f;

    // Only occupied cells have one, so a cell takes little more than its byte.
    private readonly Dictionary<int, CellSighting> sightings = [];
    private readonly List<(int Cell, CellSighting Sighting, bool IsSure)> hits = [];
    private readonly GlassTest glass = new();
    private readonly List<int> updated = [];
    private readonly int width = grid.Layout.Width, height = grid.Layout.Height;
    private readonly float side = (float)grid.Layout.Resolution;

    // Of the scan that is being inserted: its robot's pose from the grid's corner.
    private FloatPose2 pose;
    private float heading;
    private int weight;

    public OccupancyGrid Grid => grid;

    private static GridParameters Parameters => GridParameters.Default;

    /// <param name="times">It counts as so many scans.</param>
    public void Insert(PosedScan posed, int times = 1)
    {
        weight = times;
        var origin = grid.Layout.Origin;
        pose = new(new(posed.Pose.X - origin.X, posed.Pose.Y - origin.Y, posed.Pose.Heading));
        heading = (float)posed.Pose.Heading;
        foreach (var place in posed.Trail ?? [])
            DriveOver(place);
        DriveOver(Vector2.Zero);

        // All hits come first, so that one laser does not wear away what another sees at another height.
        var sweeps = Array.ConvertAll(posed.Scan.Sweeps, sweep => (sweep, new FreeRanges(sweep, side)));
        foreach (var (sweep, free) in sweeps)
            FindHits(sweep, free, posed.Pose);
        foreach (var (cell, sighting, isSure) in hits)
            AddHit(cell, sighting, isSure);
        hits.Clear();
        foreach (var (sweep, free) in sweeps)
        {
            InsertMisses(sweep, free);
            glass.Remember(sweep, free, posed.Pose);
        }

        var cells = grid.Evidence;
        foreach (var cell in CollectionsMarshal.AsSpan(updated))
        {
            cells[cell] -= Updated;
            if (cells[cell] < 0)
                sightings.Remove(cell);
        }
        updated.Clear();
    }

    /// <summary>Takes a square of another's cells, with all that is known of them.</summary>
    /// <param name="from">Its least corner there, as <paramref name="to"/> is here.</param>
    public void CopySquare(EvidenceGrid other, (int Column, int Row) from, (int Column, int Row) to, int across)
    {
        for (var row = 0; row < across; row++)
        {
            int source = (from.Row + row) * other.width + from.Column, target = (to.Row + row) * width + to.Column;
            var theirs = other.Grid.Evidence.Slice(source, across);
            var own = grid.Evidence.Slice(target, across);
            var hasWalls = theirs.ContainsAnyInRange((sbyte)1, sbyte.MaxValue)
                || own.ContainsAnyInRange((sbyte)1, sbyte.MaxValue);
            for (var at = 0; hasWalls && at < across; at++)
                if (theirs[at] > 0 && other.sightings.TryGetValue(source + at, out var sighting))
                    sightings[target + at] = sighting;
                else if (own[at] > 0)
                    sightings.Remove(target + at);
            theirs.CopyTo(own);
        }
    }

    private Vector2 InCells(Vector2 point) => pose.Transform(point) / side;

    /// <summary>Far from a scan the place is only dead reckoning, which must not cut through a wall.</summary>
    private void DriveOver(Vector2 place)
    {
        var isSure = place.Length() <= Parameters.MaxSureTrail;
        var centre = InCells(place);
        var radius = Parameters.MinRobotRadius / side;
        var (left, bottom, right, top) = CellsWithin(centre - new Vector2(radius), centre + new Vector2(radius));
        for (var row = bottom; row <= top; row++)
            for (var column = left; column <= right; column++)
            {
                ref var evidence = ref grid.Evidence[row * width + column];
                var isUnder = Vector2.Distance(centre, new(column + 0.5f, row + 0.5f)) <= radius;
                if (isUnder && (evidence == 0 || (evidence > 0 && isSure)))
                    evidence = -1;
            }
    }

    private (int Left, int Bottom, int Right, int Top) CellsWithin(Vector2 low, Vector2 high) => (
        (int)float.Clamp(low.X, 0, width),
        (int)float.Clamp(low.Y, 0, height),
        (int)float.Clamp(float.Floor(high.X), -1, width - 1),
        (int)float.Clamp(float.Floor(high.Y), -1, height - 1));

    private void FindHits(Sweep sweep, FreeRanges free, in Pose2 robot)
    {
        for (var at = 0; at < sweep.Points.Length; at++)
        {
            var beam = sweep.Points[at] - sweep.Origin;
            var normal = sweep.Segments.Normals[at];
            var kind = glass.KindOf(sweep, at, free, robot);
            var isOnSurface = kind != SightingKind.Thin;
            var sighting = CellSighting.Of(kind, heading + FreeRanges.BearingOf(beam), beam.Length(), sweep.Laser);
            var line = new CellLine(InCells(sweep.Points[at]), InCells(sweep.JoinedEnd(at)), width, height);
            while (line.TryNext(out var cell))
                if (hits.Count == 0 || hits[^1].Cell != cell)
                    hits.Add((cell, sighting, isOnSurface && grid.Evidence[cell] < 0 && !IsBesideWall(cell, normal)));
        }
    }

    /// <summary>Whether a known wall is just before a cell or just behind it.</summary>
    private bool IsBesideWall(int cell, Vector2 normal)
    {
        var (row, column) = int.DivRem(cell, width);
        for (var depth = -NoiseReach; depth <= NoiseReach; depth++)
        {
            var offset = Vector2.Round(depth * pose.Rotate(normal));
            if (grid[column + (int)offset.X, row + (int)offset.Y] == Occupancy.Occupied)
                return true;
        }
        return false;
    }

    /// <param name="isSure">It is a new surface, which counts however often the cell was seen empty.</param>
    private void AddHit(int cell, CellSighting sighting, bool isSure)
    {
        int before = grid.Evidence[cell];
        if (before > MaxEvidence)
            return;
        var after = int.Min((before == 0 || isSure ? -1 : before) + weight * Hit, MaxEvidence);
        Update(cell, after);
        if (after < 0)
            return;
        ref var known = ref CollectionsMarshal.GetValueRefOrAddDefault(sightings, cell, out var wasSeen);
        known = wasSeen && before > 0 ? known.With(sighting) : sighting;
    }

    /// <summary>The scan changes the cell no more after this.</summary>
    private void Update(int cell, int evidence)
    {
        grid.Evidence[cell] = (sbyte)(evidence + Updated);
        updated.Add(cell);
    }

    private void InsertMisses(Sweep sweep, FreeRanges free)
    {
        WeighWallsBetweenBeams(sweep, free);
        foreach (var end in sweep.FreeEnds(side))
            Trace(sweep, free, end, stopsAtWalls: false);
        // Such a beam may have met something black, so it proves nothing of what is behind a wall.
        foreach (var end in sweep.NoReturnEnds)
            Trace(sweep, free, end, stopsAtWalls: true);
    }

    private void Trace(Sweep sweep, FreeRanges free, Vector2 end, bool stopsAtWalls)
    {
        var cells = grid.Evidence;
        var line = new CellLine(InCells(sweep.Origin), InCells(end), width, height);
        while (line.TryNext(out var cell))
        {
            int evidence = cells[cell];
            if (evidence == MinEvidence)
                continue;
            if (evidence <= 0)
            {
                cells[cell] = (sbyte)int.Max((evidence == 0 ? 1 : evidence) + weight * Miss, MinEvidence);
                continue;
            }
            if (evidence <= MaxEvidence)
                Weigh(cell, sweep, free, isCrossed: true);
            if (stopsAtWalls && cells[cell] > Updated)
                return;
        }
    }

    /// <summary>A robot at rest always crosses the same cells, and would never clear those between its beams.</summary>
    private void WeighWallsBetweenBeams(Sweep sweep, FreeRanges free)
    {
        var origin = InCells(sweep.Origin);
        var reach = new Vector2(Parameters.DenseClearingRange / side);
        var spread = free.IsShort ? new Vector2(free.Reach / side + 1) : reach;
        Vector2 low = origin - spread, high = origin + spread;
        foreach (var point in sweep.Points)
        {
            low = Vector2.Min(low, InCells(point));
            high = Vector2.Max(high, InCells(point));
        }
        var (left, bottom, right, top) =
            CellsWithin(Vector2.Max(low, origin - reach), Vector2.Min(high, origin + reach));
        for (var row = bottom; row <= top; row++)
            for (var column = left; column <= right; column += 64)
            {
                var walls = grid.UnchangedWallsAt(column, row, int.Min(64, right + 1 - column));
                for (; walls != 0; walls &= walls - 1)
                    Weigh(row * width + column + BitOperations.TrailingZeroCount(walls), sweep, free, isCrossed: false);
            }
    }

    /// <summary>Takes from an occupied cell what a sweep proves against it.</summary>
    /// <param name="isCrossed">One of its beams went through the cell itself.</param>
    private void Weigh(int cell, Sweep sweep, FreeRanges free, bool isCrossed)
    {
        var (row, column) = int.DivRem(cell, width);
        var offset = pose.InverseRotate(side * (new Vector2(column + 0.5f, row + 0.5f) - InCells(sweep.Origin)));
        var range = offset.Length();
        var bearing = FreeRanges.BearingOf(offset);
        if (!isCrossed && !free.ForWhatShowsAt(range).Passes(bearing, range))
            return;
        var sighting = sightings.GetValueOrDefault(cell, CellSighting.None);
        free = free.ForWhatShowsAt(sighting.MinRange);
        if (!isCrossed && !free.Passes(bearing, range))
            return;
        var slant = SlantAt(cell, heading + bearing);
        var isSameDirection = float.Abs(slant) <= Parameters.SameDirection;
        if (sighting.Kind > SightingKind.Matte && slant != 0 && !free.EndsNear(bearing, range))
        {
            // Where a beam only just slants too much for a pane, the straighter ones beside it still return.
            var isNoPane = isSameDirection && free.PassesUpTo(bearing, range, -slant);
            if (!isNoPane)
            {
                if (sighting.Kind == SightingKind.Patch)
                    sightings[cell] = sighting with { Kind = GlassTest.KindOfPatch(free, bearing, range, slant) };
                return;
            }
        }

        var isThin = sighting.Kind == SightingKind.Thin;
        var isWide = free.PassesWidely(bearing, range);
        var wouldBeSeen =
            isSameDirection && sighting.IsBy(sweep.Laser) && (!isThin || range <= SameRange * sighting.MinRange);
        if (isWide && wouldBeSeen)
            Wear(cell, -MaxEvidence - 1);
        else if (isCrossed || !isThin)
            Wear(cell, isWide && !isThin ? 2 * Miss : Miss);
    }

    /// <summary>
    /// The least angle to a direction from those in which a cell was seen, or one beside it: noise puts a surface's
    /// returns now in one and now in the other.
    /// </summary>
    private float SlantAt(int cell, float direction)
    {
        var least = float.Pi;
        for (var near = 0; near < 9 && least != 0; near++)
        {
            var other = cell + (near / 3 - 1) * width + near % 3 - 1;
            var wasWall = (uint)other < grid.Evidence.Length && grid.Evidence[other] > 0;
            if (wasWall && sightings.TryGetValue(other, out var seen))
                least = float.MinMagnitude(least, seen.AngleTo(direction));
        }
        return least;
    }

    private void Wear(int cell, int misses) => Update(cell, int.Max(grid.Evidence[cell] + weight * misses, -1));
}
