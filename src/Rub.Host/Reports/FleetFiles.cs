using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Reports;

/// <summary>What `--out` holds for a simulated fleet: its site's map, each robot's answers, and a report.</summary>
internal static class FleetFiles
{
    private static readonly string[] Colours = [Series.Blue, Series.Red, Series.Green, Series.Orange, Series.Pink];

    public static ImmutableArray<string> NamesOf(FleetSetup fleet) =>
        [Report.FileName, .. RunFiles.GridNames, .. Enumerable.Range(0, fleet.Starts.Length).Select(TrajectoryOf)];

    public static void Write(
        OutputFolder folder, FleetLoop fleet, SavedMap? map, RunSummary summary, TextWriter warnings)
    {
        var missions = fleet.Missions;
        var grid = RunFiles.WriteGrid(folder, map);
        foreach (var (robot, mission) in missions.Index())
            folder.Write(TrajectoryOf(robot), writer => MapWriter.WriteTum(writer, AnswersOf(mission)));
        var title = $"Simulation of {missions[0].Scenario.Name}";
        var coverage = ExplorationCharts.Of(fleet.Coverage);
        new Report(title, summary, [() => Map(missions, grid), .. coverage, () => Errors(missions)])
            .Write(folder, warnings);
        folder.Commit();
    }

    private static string TrajectoryOf(int robot) => $"trajectory-{robot + 1}.tum";

    private static SlamMap AnswersOf(Mission mission) => new(
        Space.Planar,
        [.. mission.Steps.Select((step, number) => ((long)number, step.Frame.Time))],
        SlamMap.Numbered([]),
        mission.Steps.Index().ToDictionary(one => Key.Pose(Space.Planar, one.Index), one => one.Item.Estimate.Pose));

    private static Chart Map(IReadOnlyList<Mission> missions, OccupancyGrid? grid)
    {
        var view = new PlanView(0, 1);
        var paths = missions.Select((mission, robot) => new Series(
            NameOf(robot),
            ColourOf(robot),
            [.. mission.Steps.Select(step => view.Project(step.Estimate.Pose.Position))]));
        var targets = missions[0].Scenario.Targets.Select(view.Project);
        Series[] series =
        [
            .. paths,
            new("targets", Series.Black, [.. targets], Mark.Crosses) { Width = 3.5f },
            .. ExplorationCharts.OnMap(missions),
        ];
        return new("The site at the end", "x (m)", "y (m)", series) { IsMap = true, Grid = grid };
    }

    private static Chart Errors(IReadOnlyList<Mission> missions)
    {
        var errors = missions.Select((mission, robot) => Series.ByStep(NameOf(robot), ColourOf(robot), mission.Errors));
        return new("True error of the answers", "step", "m", [.. errors]);
    }

    /// <summary>Only those with a colour of their own are in the legend.</summary>
    private static string NameOf(int robot) => robot < Colours.Length ? $"robot {robot + 1}" : "";

    private static string ColourOf(int robot) => robot < Colours.Length ? Colours[robot] : Series.Grey;
}
