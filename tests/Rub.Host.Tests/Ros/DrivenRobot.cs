using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Simulation;

namespace Rub.Host.Tests.Ros;

/// <summary>
/// A robot with wheels and a laser on a small floor. As under Nav2, it finds its own way to a goal, on the true floor,
/// and stops as soon as it is within Nav2's tolerances.
/// </summary>
internal sealed class DrivenRobot
{
    // In metres and radians.
    private const double Cell = 0.05, Radius = 0.25, Tolerance = 0.25, Stride = 0.2, MaxTurn = 0.5;

    // In cells.
    private const int Width = 260, Height = 140;

    private const int Beams = 271;

    // A hall, three rooms with their doors, and a closet behind a gap that is too narrow: left, bottom, right, top.
    private static readonly double[][] Spaces =
    [
        [0.5, 0.5, 10.5, 2.5],
        [0.5, 2.7, 3.5, 6], [2.2, 2.5, 3.2, 2.7],
        [3.7, 2.7, 7.2, 6.5], [4, 2.5, 5, 2.7],
        [7.4, 2.7, 10.5, 5.5], [9, 2.5, 10, 2.7],
        [10.9, 0.5, 12.5, 4], [10.5, 1.3, 10.9, 1.6],
    ];

    private static readonly Pose2 Start = new(1.5, 1.5, 0);
    private static readonly FloorPlan Floor = new(Pose2.Identity, Cell, Width, [.. Cells.Select(IsFree)]);
    private static readonly bool[] Fits = [.. Cells.Select(cell => !Floor.Touches(CentreOf(cell), Radius))];
    private static readonly bool[] Reachable = ReachableFloor.Of(Floor, [Start.Position], Radius, []);

    private readonly bool[] isSeen = new bool[Width * Height];
    private readonly Random random = new(1);

    public Pose2 Pose { get; private set; } = Start;

    /// <summary>The wheels count 2% too much.</summary>
    public Pose2 Odometry { get; private set; } = Start;

    /// <summary>In metres.</summary>
    public double Driven { get; private set; }

    /// <summary>The share of the floor within its reach that a beam has crossed.</summary>
    public double Coverage =>
        (double)Cells.Count(cell => Reachable[cell] && isSeen[cell]) / Reachable.Count(one => one);

    private static IEnumerable<int> Cells => Enumerable.Range(0, Width * Height);

    /// <summary>Over 270°.</summary>
    public LaserScan Scan()
    {
        const double First = -0.75 * double.Pi, Increment = double.Pi / 180, MaxRange = 15;
        var ranges = new float[Beams];
        for (var beam = 0; beam < Beams; beam++)
        {
            var ray = Pose * new Pose2(0, 0, First + beam * Increment);
            var range = Floor.RangeFrom(ray, MaxRange);
            for (var along = 0.0; along < range; along += Cell / 2)
                isSeen[CellOf(ray.ToWorld(new(along, 0)))] = true;
            ranges[beam] = (float)(range + 0.02 * (random.NextDouble() - 0.5));
        }
        return new(First, Increment, 0.1, MaxRange, [.. ranges]);
    }

    /// <summary>One step. It stands if it is there, or if no way leads there.</summary>
    public void DriveTowards(Pose2 goal)
    {
        if (IsAt(Pose.Position))
        {
            var turn = Angle.Wrap(goal.Heading - Pose.Heading);
            if (double.Abs(turn) > Tolerance)
                Move(0, turn - double.CopySign(0.9 * Tolerance, turn));
            return;
        }
        if (Ahead(IsAt) is not { } next)
            return;
        var leg = Pose.ToLocal(next);
        var bearing = double.Atan2(leg.Y, leg.X);
        Move(double.Abs(bearing) <= MaxTurn ? leg.Length : 0, bearing);

        bool IsAt(Point2 point) => (goal.Position - point).Length <= Tolerance;
    }

    private static Point2 CentreOf(int cell) => Floor.Layout.CentreOf(cell % Width, cell / Width);

    private static int CellOf(Point2 point) => (int)(point.Y / Cell) * Width + (int)(point.X / Cell);

    private static bool IsFree(int cell)
    {
        var x = (cell % Width + 0.5) * Cell;
        var y = (cell / Width + 0.5) * Cell;
        return Spaces.Any(space => x > space[0] && y > space[1] && x < space[2] && y < space[3]);
    }

    /// <summary>A stride along the shortest way to where it has arrived, by Dijkstra's search.</summary>
    private Point2? Ahead(Func<Point2, bool> hasArrived)
    {
        var here = CellOf(Pose.Position);
        var cameFrom = new Dictionary<int, int>();
        var open = new PriorityQueue<(int Cell, int From), double>([((here, here), 0)]);
        while (open.TryDequeue(out var entry, out var length))
        {
            var cell = entry.Cell;
            if (!cameFrom.TryAdd(cell, entry.From))
                continue;
            if (hasArrived(CentreOf(cell)))
            {
                while ((CentreOf(cell) - Pose.Position).Length > Stride)
                    cell = cameFrom[cell];
                return CentreOf(cell);
            }
            for (var near = 0; near < 9; near++)
            {
                var next = cell + (near / 3 - 1) * Width + near % 3 - 1;
                if (Fits[next] && !cameFrom.ContainsKey(next))
                    open.Enqueue((next, cell), length + (CentreOf(next) - CentreOf(cell)).Length);
            }
        }
        return null;
    }

    private void Move(double length, double turn)
    {
        var rotation = new Pose2(0, 0, double.Clamp(turn, -MaxTurn, MaxTurn));
        Pose = Pose * rotation * new Pose2(length, 0, 0);
        Odometry = Odometry * rotation * new Pose2(1.02 * length, 0, 0);
        Driven += length;
    }
}
