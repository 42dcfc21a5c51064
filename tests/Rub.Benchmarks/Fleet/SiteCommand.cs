using System.CommandLine;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Persistence;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;
using Rub.Perception.Sites;

namespace Rub.Benchmarks.Fleet;

/// <summary>A fleet keeps one site up to date over many shifts, in the scenario `warehouse`.</summary>
internal sealed class SiteCommand(Scenario warehouse, int seed)
{
    // In shifts: how long a robot drives alone, for the step time that the fleet's is compared with.
    private const int ShiftsAlone = 5;

    // In metres.
    private const double Useless = 0.25;

    private static readonly RobotSpec Spec = new(Space.Planar) { Options = new() { Retain = Retention.Map } };

    private FleetSetup Setup => warehouse.Fleet!;

    public static Command Create()
    {
        Option<int> robots = new("--robots") { DefaultValueFactory = _ => 10 };
        Option<int> shifts = new("--shifts") { DefaultValueFactory = _ => 20 };
        Option<int> seed = new("--seed") { DefaultValueFactory = _ => 1 };
        Option<double> moved = new("--moved") { DefaultValueFactory = _ => 1.0 / 3 };
        Option<string> output = new("--out") { Description = "A folder for the site's last grid." };
        var command = new Command("site", "Ten robots share a site while the stock is moved.")
        {
            robots, shifts, seed, moved, output,
        };
        command.SetAction(async parsed =>
        {
            var scenario = ScenarioReader.Load("warehouse");
            var stock = scenario.Fleet!.Stock with { Moved = parsed.GetValue(moved) };
            scenario = scenario with { Fleet = scenario.Fleet with { Stock = stock } };
            var run = new SiteCommand(scenario, parsed.GetValue(seed));
            var site = await run.RunAsync(parsed.GetValue(robots), parsed.GetValue(shifts));
            if (parsed.GetValue(output) is { } folder)
                MapFile.SaveGrid(site.Map!.DrawGrid(), Directory.CreateDirectory(folder).FullName);
        });
        return command;
    }

    private static double P99(IEnumerable<LibraryRobot> robots) =>
        RunSummary.Percentile([.. robots.SelectMany(robot => robot.StepTimes).Order()], 99);

    private static long FileBytes(Site site)
    {
        using var file = new MemoryStream();
        MapFile.Write(file, site.Map!);
        return file.Length;
    }

    /// <summary>What a copy of the site takes, with the tables that its robots search in.</summary>
    private static long MemoryOf(Site site)
    {
        var stored = site.Encode();
        var before = GC.GetTotalMemory(forceFullCollection: true);
        var copy = stored.Decode();
        copy.Map!.Prepare();
        var after = GC.GetTotalMemory(forceFullCollection: true);
        GC.KeepAlive(copy);
        GC.KeepAlive(stored);
        return after - before;
    }

    private async Task<Site> RunAsync(int robots, int shifts)
    {
        var site = new LocalSite(Site.Found(await SurveyAsync(), null), Spec);
        var fleet = new FleetLoop(Loop(robots, shifts), site);
        var taught = Stations(site.Site, fleet.Floor);
        MarkdownTable.Header(
            "shift", "lost", $"over {Useless} m", "worst, m", "places moved, m", "submaps", "refused", "scans",
            "memory, MB", "map.rub, kB");
        for (var shift = 1; shift <= shifts; shift++)
        {
            // The last step of a shift moves the stock, so the map is looked at before it.
            for (var step = shift == 1 ? 1 : 0; step < Setup.Stock.ShiftSteps; step++)
                await fleet.StepAsync(default);
            var moved = Stations(site.Site, fleet.Floor).Zip(taught, (now, then) => (now - then).Length).Max();
            PrintRow(shift, fleet.Missions, site.Site, moved);
        }

        var alone = new LoneSite();
        await new FleetLoop(Loop(1, ShiftsAlone), alone).RunAsync(_ => { }, default);
        MarkdownTable.Header("step p99 in the site, ms", "alone", "targets reached", "given up", "collisions");
        MarkdownTable.Row(
            $"{P99(site.Robots):N2}",
            $"{P99([alone.Robot]):N2}",
            $"{fleet.Missions.Sum(mission => mission.TargetMisses.Count)}",
            $"{fleet.Missions.Sum(mission => mission.Unreachable.Count)}",
            $"{fleet.Missions.Sum(mission => mission.World.Collisions)}");
        return site.Site;
    }

    /// <summary>Its figures are of all shifts so far.</summary>
    private static void PrintRow(int shift, IReadOnlyList<Mission> missions, Site site, double moved)
    {
        double answers = missions.Sum(mission => mission.Steps.Count);
        double[] errors = [.. missions.SelectMany(mission => mission.AnswerErrors)];
        MarkdownTable.Row(
            $"{shift}",
            $"{missions.Sum(mission => mission.LostAnswers) / answers:P2}",
            $"{errors.Count(error => error > Useless) / answers:P2}",
            $"{errors.DefaultIfEmpty().Max():N3}",
            $"{moved:N3}",
            $"{site.Contributors.Values.Sum(one => one.Accepted):N0}",
            $"{site.Contributors.Values.Sum(one => one.Refused):N0}",
            $"{site.ScanCount:N0}",
            $"{MemoryOf(site) / 1e6:N1}",
            $"{FileBytes(site) / 1e3:N0}");
    }

    /// <summary>One robot maps the floor by visiting every target, before any stock is moved.</summary>
    private async Task<SavedMap> SurveyAsync()
    {
        var still = Setup with { Starts = [Setup.Starts[0]], Stock = Setup.Stock with { ShiftSteps = int.MaxValue } };
        var surveyor = new LoneSite();
        var loop = ClosedLoop.Of(warehouse with { Fleet = still }, seed);
        await new FleetLoop(loop, surveyor).RunAsync(_ => { }, default);
        return surveyor.Robot.State.BuildMap()!;
    }

    /// <summary>The robots start at the targets, and never run out of them.</summary>
    private ClosedLoop Loop(int robots, int shifts)
    {
        var targets = warehouse.Targets;
        var starts = Enumerable.Range(0, robots).Select(robot => targets[robot % targets.Length])
            .Select(target => new Pose2(target.X, target.Y, 0));
        return ClosedLoop.Of(
            warehouse with
            {
                Fleet = Setup with { Starts = [.. starts] },
                Targets = [.. Enumerable.Repeat(targets, shifts).SelectMany(round => round)],
                MaxSteps = shifts * Setup.Stock.ShiftSteps,
            },
            seed);
    }

    /// <summary>
    /// Where the site's walls put each target. A place's stored pose says nothing by itself: it has moved if a robot
    /// that truly stands there is told another.
    /// </summary>
    private Point2[] Stations(Site site, LiveFloor floor)
    {
        var map = site.Map!;
        var laser = warehouse.Indoors!.Laser;
        return [.. warehouse.Targets.Select(target => Locate(new(target.X, target.Y, 0)))];

        Point2 Locate(Pose2 truth)
        {
            var sweep = SimulatedSweep.Of(laser, RobotDefects.None, [truth], 0).First();
            var scan = sweep.ToScan(beam => (float)sweep.TrueRange(beam, ray => floor.RangeFrom(ray, laser.RangeMax)));
            var guess = map.Middle.Between(truth);
            var cloud = SurfelCloud.Of(FilteredScan.Of(scan));
            return (map.Middle * PointToLineIcp.Align(map.Reference.Index, cloud, guess, PosePrior.Loose(guess)).Pose)
                .Position;
        }
    }

    /// <summary>For one robot that is in no site.</summary>
    private sealed class LoneSite : ISimulatedSite
    {
        public LibraryRobot Robot { get; } = new(new(Spec));

        public ISimulatedRobot Join() => Robot;

        public void Tick()
        {
        }
    }
}
