using System.Text.Json;
using MathNet.Numerics.Random;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.PathPlanning.Exploring;
using Rub.Perception.Simulation;
using Rub.Perception.Sites;

namespace Rub.Benchmarks.Exploring;

/// <summary>How one run went. One that never came to 90 or 99% counts with all that it drove.</summary>
internal sealed class Outcome(IReadOnlyList<Mission> missions, Coverage coverage)
{
    public bool HasStopped { get; } = missions.All(mission => mission.Exploration.HasStopped);

    public double Coverage { get; } = coverage.End.Share;

    public int Collisions { get; } = missions.Sum(mission => mission.World.Collisions);

    public double To90 { get; } = coverage.DrivenTo(0.9) ?? coverage.End.Driven;

    public double To99 { get; } = coverage.DrivenTo(0.99) ?? coverage.End.Driven;

    public double InAll { get; } = coverage.End.Driven;

    public int StepsTo99 { get; } = coverage.StepsTo(0.99) ?? coverage.Curve.Count;

    public int Steps { get; } = coverage.Curve.Count;

    public double WorstError { get; } = missions.SelectMany(mission => mission.AnswerErrors).Max();

    public GoalSigma[] Sigmas { get; } = [.. missions.SelectMany(mission => mission.Exploration.Sigmas)];

    public double[] ChoiceTimes { get; } = [.. missions.SelectMany(mission => mission.Exploration.ChoiceTimes)];
}

/// <summary>A floor plan and a laser. Each seed has a start of its own, since that decides much of a run.</summary>
internal sealed class Floor
{
    // In metres: the room that a start has, that the way to it has, and the gap between the robots of a fleet.
    private const double StartClearance = 0.6, WayClearance = 0.35, Gap = 1.5;

    private readonly Scenario scenario;
    private readonly Point2[] places;

    public Floor(string name, string laser)
    {
        var isBuiltIn = Scenario.BuiltIn.Contains(name);
        Name = isBuiltIn || Path.GetFileName(name) != "map.yaml"
            ? Path.GetFileNameWithoutExtension(name)
            : Path.GetFileName(Path.GetDirectoryName(Path.GetFullPath(name)));
        var builtIn = isBuiltIn ? ScenarioReader.Load(name) : null;
        var plan = builtIn?.Indoors.FloorPlan ?? FloorPlanReader.Load(name);
        var origin = builtIn?.Start.AsPose2().Position ?? default;
        var start = JsonSerializer.Serialize((double[])[origin.X, origin.Y, 0]);
        var json = $$"""{"floorPlan": "plan", "explore": true, "start": {{start}}, "sensor": {{Lasers[laser]}} }""";
        scenario = ScenarioReader.Parse(Name, json, _ => plan);
        places =
        [
            .. from cell in ReachableFloor.Of(plan, [origin], WayClearance, []).Index()
               where cell.Item
               let at = int.DivRem(cell.Index, plan.Layout.Width)
               select plan.Origin.ToWorld(plan.Layout.CentreOf(at.Remainder, at.Quotient)),
        ];
    }

    public static IReadOnlyDictionary<string, string> Lasers { get; } = new Dictionary<string, string>
    {
        ["default"] = "{}",
        ["short"] = """{"maxRange": 3.5, "sigmas": [0.03]}""",
    };

    public string Name { get; }

    public Outcome Explore(ExplorationRule rule, int seed, int robots)
    {
        var starts = Starts(seed, robots);
        var own = scenario with { Start = starts[0], Fleet = robots > 1 ? new(starts, 0, Stock.None) : null };
        var loop = new ClosedLoop(own, new ExplorePolicy(own.Vehicle) { Rule = rule }, seed);
        var spec = new RobotSpec(Space.Planar);
        if (robots == 1)
        {
            var mission = loop.RunAsync(new LibraryRobot(new(spec)), _ => { }, default).GetAwaiter().GetResult();
            return new([mission], mission.Coverage);
        }
        var site = new LocalSite(Site.Found(null, null), spec with { Options = new() { Retain = Retention.Map } });
        var fleet = new FleetLoop(loop, site);
        fleet.RunAsync(_ => { }, default).GetAwaiter().GetResult();
        return new(fleet.Missions, fleet.Coverage);
    }

    /// <summary>A fleet starts together, as it would from a dock.</summary>
    private ImmutableArray<Pose2> Starts(int seed, int robots)
    {
        var random = new MersenneTwister(seed, threadSafe: false);
        List<Pose2> starts = [];
        while (starts.Count < robots)
        {
            var place = places[random.Next(places.Length)];
            var fits = starts.TrueForAll(other => (other.Position - place).Length >= Gap)
                && (starts.Count == 0 || (starts[0].Position - place).Length <= Gap * robots)
                && !scenario.Indoors.FloorPlan.Touches(place, StartClearance);
            if (fits)
                starts.Add(new(place.X, place.Y, Angle.Wrap(double.Tau * random.NextDouble())));
        }
        return [.. starts];
    }
}
