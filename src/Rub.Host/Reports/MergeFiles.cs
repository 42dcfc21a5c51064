using Rub.Host.Runs;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using Rub.Perception.Merging;
using Rub.Perception.Runs;

namespace Rub.Host.Reports;

/// <summary>All that `--out` holds after a merge.</summary>
internal static class MergeFiles
{
    private const string Trajectory = "trajectory.tum";

    public static ImmutableArray<string> Names { get; } =
        [GridWriter.ImageName, GridWriter.DescriptionName, MapFile.Name, Trajectory];

    /// <exception cref="InputException">The map is too large to be opened again.</exception>
    public static SavedMap Write(
        OutputFolder folder, MergedMap merged, IReadOnlyList<MergeSource> sources, RunSummary summary)
    {
        // A map has no time, and counts as older than any log.
        var map = merged.ToSavedMap(merged.Joined.OrderBy(number => sources[number].Log?.Steps[0].Time));
        MapFile.CheckExtent(map, folder.PathOf(MapFile.Name));
        var grid = map.DrawGrid().Grid;
        folder.WriteBytes(GridWriter.ImageName, file => GridWriter.WriteImage(file, grid));
        folder.Write(GridWriter.DescriptionName, writer => GridWriter.WriteDescription(writer, grid.Layout));
        folder.WriteBytes(MapFile.Name, file => MapFile.Write(file, map));
        var trajectory = TrajectoryOf(merged, sources);
        folder.Write(Trajectory, writer => MapWriter.WriteTum(writer, trajectory));
        folder.Commit();

        summary.Add(
            "scans",
            $"{trajectory.Poses.Count:N0} in the trajectory, {map.Scans.Length:N0} in the map",
            ("poses", trajectory.Poses.Count),
            ("kept", map.Scans.Length));
        summary.Add("map", Path.GetFullPath(folder.PathOf(GridWriter.DescriptionName)));
        if (grid.Layout.Resolution > GridLayout.DefaultResolution)
            summary.Warn($"the map is so large that its cells are {grid.Layout.Resolution} m wide");
        return map;
    }

    private static SlamMap TrajectoryOf(MergedMap merged, IReadOnlyList<MergeSource> sources)
    {
        var steps = merged.Joined
            .SelectMany(number => (sources[number].Log?.Steps ?? []).Zip(merged.TrajectoryOf(number)))
            .OrderBy(one => one.First.Time)
            .ToList();
        var values = steps.Index().ToDictionary(one => MergeInput.KeyOf(one.Index), one => (Value)one.Item.Second);
        var stamps = steps.ConvertAll(one => (one.First.Id, one.First.Time));
        return new(Space.Planar, stamps, SlamMap.Numbered([]), values);
    }
}
