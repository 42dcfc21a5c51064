using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Simulation;

/// <summary>Reads a scenario's robots, people and stock.</summary>
internal static class FleetReader
{
    private const int MaxRobots = 100, MaxPeople = 1000, MaxSlots = 10_000;
    private const double Largest = 1e7;

    /// <returns>Null if the scenario has none of them.</returns>
    /// <exception cref="InputException">One cannot be used.</exception>
    public static FleetSetup? Read(JsonField root, Pose2 start, FloorPlan plan, double radius)
    {
        if (root["robots"] is null && root["people"] is null && root["stock"] is null)
            return null;
        var starts = root["robots"] is { } robots ? Starts(root, robots, plan, radius) : [start];
        var stock = root["stock"] is { } stated ? StockOf(stated) : Stock.None;
        return new(starts, root["people"]?.Count(0, MaxPeople) ?? 0, stock);
    }

    /// <exception cref="InputException">A robot cannot stand there.</exception>
    public static void RequireFree(JsonField field, Pose2 start, FloorPlan plan, double radius)
    {
        if (plan.Touches(start.Position, radius))
            throw field.Error("puts the robot on a wall or an unknown cell of the floorPlan; start it on free floor");
    }

    private static ImmutableArray<Pose2> Starts(JsonField root, JsonField robots, FloorPlan plan, double radius)
    {
        if (root["start"] is { } start)
            throw start.Error("is for one robot; with robots, leave it out");
        if (robots.Items.Count is 0 or > MaxRobots)
            throw robots.Error($"must have from 1 to {MaxRobots} starts");
        return [.. robots.Items.Select(StartOf)];

        Pose2 StartOf(JsonField field)
        {
            var numbers = field.Numbers(3, -Largest, Largest);
            var pose = new Pose2(numbers[0], numbers[1], numbers[2]);
            RequireFree(field, pose, plan, radius);
            return pose;
        }
    }

    private static Stock StockOf(JsonField field)
    {
        field.With("rows", "size", "filled", "moved", "shiftSteps");
        var rows = field.Required("rows");
        ImmutableArray<Point2> slots = [.. rows.Items.SelectMany(SlotsOf).Take(MaxSlots + 1)];
        if (slots.Length > MaxSlots)
            throw rows.Error($"hold more than {MaxSlots} slots");
        return new(
            slots,
            field["size"]?.Number(0.1, 10) ?? 1.2,
            field["filled"]?.Number(0, 1) ?? 0.75,
            field["moved"]?.Number(0, 1) ?? 1.0 / 3,
            field["shiftSteps"]?.Count(1, int.MaxValue) ?? 400);
    }

    private static IEnumerable<Point2> SlotsOf(JsonField row)
    {
        var from = PointOf(row.With("from", "to", "slots").Required("from"));
        var along = PointOf(row.Required("to")) - from;
        var count = row.Required("slots").Count(1, MaxSlots);
        return Enumerable.Range(0, count).Select(slot => from + (double)slot / int.Max(1, count - 1) * along);
    }

    private static Point2 PointOf(JsonField field)
    {
        var numbers = field.Numbers(2, -Largest, Largest);
        return new(numbers[0], numbers[1]);
    }
}
