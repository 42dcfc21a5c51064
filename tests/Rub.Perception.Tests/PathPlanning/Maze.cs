using System.Text.Json;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.PathPlanning;

/// <summary>A square of rooms, each with a cupboard. Doors join them all, mostly by one way alone.</summary>
internal sealed class Maze
{
    private const double Cell = 0.05, Wall = 0.2;

    private readonly int rooms, width;
    private readonly double side, door;
    private readonly bool[] isFree;
    private readonly Random random;

    /// <param name="rooms">Along each side.</param>
    /// <param name="moreDoors">The share of the other walls that have a door too.</param>
    /// <param name="shut">A room that has none.</param>
    public Maze(int rooms, double side, int seed, double door = 1.3, double moreDoors = 0, (int, int)? shut = null)
    {
        this.rooms = rooms;
        this.side = side;
        this.door = door;
        random = new(seed);
        width = (int)double.Round(rooms * side / Cell);
        isFree = new bool[width * width];
        foreach (var (x, y) in Rooms)
        {
            Fill(x * side + Wall / 2, y * side + Wall / 2, side - Wall, side - Wall, true);
            Fill((x + 0.3) * side, (y + 0.3) * side, 0.05 * side * (0.5 + random.NextDouble()), 0.05 * side, false);
        }
        HashSet<(int, int)> joined = [(0, 0), shut ?? (0, 0)];
        for (Stack<(int X, int Y)> trail = new([(0, 0)]); trail.TryPeek(out var room);)
        {
            if (Beside(room)
                .Where(other => !joined.Contains(other))
                .OrderBy(_ => random.Next())
                .ToList() is not [var next, ..])
            {
                trail.Pop();
                continue;
            }
            Open(room, next);
            joined.Add(next);
            trail.Push(next);
        }
        foreach (var room in Rooms.Where(room => room != shut))
            foreach (var other in Beside(room).Where(other => other != shut && random.NextDouble() < moreDoors / 2))
                Open(room, other);
    }

    /// <summary>Along each row and back along the next.</summary>
    public IEnumerable<(int X, int Y)> Rooms =>
        from y in Enumerable.Range(0, rooms)
        from x in Enumerable.Range(0, rooms)
        select (y % 2 == 0 ? x : rooms - 1 - x, y);

    public FloorPlan Plan => new(Pose2.Identity, Cell, width, isFree);

    public Point2 PlaceIn((int X, int Y) room) => new((room.X + 0.6) * side, (room.Y + 0.6) * side);

    /// <summary>From the first room.</summary>
    public Scenario ScenarioTo(IEnumerable<(int, int)> targets, int maxSteps = 2000)
    {
        var places = targets.Select(PlaceIn).Select(place => (double[])[place.X, place.Y]);
        double[] start = [0.6 * side, 0.6 * side, 0];
        var json = JsonSerializer.Serialize(new { floorPlan = "maze", start, targets = places, maxSteps });
        return ScenarioReader.Parse("maze", json, _ => Plan);
    }

    /// <param name="more">Further keys of the scenario, each with a comma after it.</param>
    public Scenario ScenarioToExplore(string more = "")
    {
        var first = JsonSerializer.Serialize((double[])[0.6 * side, 0.6 * side, 0]);
        var start = more.Contains("robots") ? "" : $"\"start\": {first},";
        var json = $$"""{ {{more}} {{start}} "floorPlan": "maze", "explore": true }""";
        return ScenarioReader.Parse("maze", json, _ => Plan);
    }

    private IEnumerable<(int X, int Y)> Beside((int X, int Y) room) =>
        Rooms.Where(other => int.Abs(other.X - room.X) + int.Abs(other.Y - room.Y) == 1);

    private void Open((int X, int Y) room, (int X, int Y) other)
    {
        var along = Wall + random.NextDouble() * (side - door - 2 * Wall);
        if (room.Y == other.Y)
            Fill(int.Max(room.X, other.X) * side - Wall, room.Y * side + along, 2 * Wall, door, true);
        else
            Fill(room.X * side + along, int.Max(room.Y, other.Y) * side - Wall, door, 2 * Wall, true);
    }

    private void Fill(double x, double y, double across, double up, bool free)
    {
        for (var row = 0; row < Cells(up); row++)
            isFree.AsSpan((Cells(y) + row) * width + Cells(x), Cells(across)).Fill(free);

        static int Cells(double metres) => (int)double.Round(metres / Cell);
    }
}
