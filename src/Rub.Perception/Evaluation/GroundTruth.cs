using Rub.Math.Geometry;
using Rub.Perception.Formats;

namespace Rub.Perception.Evaluation;

/// <summary>The true positions of a log's poses, for scoring only.</summary>
/// <param name="Positions">By step; null where the file has none.</param>
internal sealed record GroundTruth(IReadOnlyList<Point3?> Positions)
{
    // A first pose that is this far out is in another frame: ten sigmas.
    private const double MaxFirstNees = 100;

    /// <summary>By step, like <see cref="Positions"/>; empty if only those are known.</summary>
    public IReadOnlyList<Pose3?> Poses { get; init; } = [];

    /// <summary>False for a receiver's track, which writes no rotation at all for a robot that has one.</summary>
    public bool HasAttitudes { get; init; } = true;

    /// <exception cref="InputException">The file is unreadable, or matches no pose.</exception>
    public static GroundTruth Read(string path, SlamLog log)
    {
        var rows = TrajectoryFile.Read(path, allowPlanar: log.Space == Space.Planar);
        var found = TrajectoryAssociation.Find(rows, [.. log.Steps.Select(step => (step.Id, step.Time))]);
        if (found.Any(pose => pose is not null))
            return new([.. found.Select(pose => pose?.Position)])
            {
                Poses = [.. found],
                HasAttitudes = log.Rig is null || rows.Any(row => row.Pose.Rotation != Rotation3.Identity),
            };
        var inOrder = $"give one row for each of the {log.Steps.Count:N0} poses, where it has {rows.Count:N0}";
        var isTimed = log.Steps[0].Time is not null;
        if (!isTimed && (!TrajectoryAssociation.HaveIds(rows) || rows[0].IsInNanoseconds))
            throw new InputException($"{path}: its first column is a time, and {log.Name} has no times; "
                + $"put the poses' ids in the first column, or {inOrder}");
        var column = isTimed && rows[0].Time is not null ? "time" : "id";
        throw new InputException(
            $"{path}: no row has the {column} of a pose of {log.Name}; put that in the first column, or {inOrder}");
    }

    /// <summary>How many of the first steps have a true position.</summary>
    public int Matched(int steps) => Positions.Take(steps).Count(position => position is not null);

    /// <returns>Null for a step that has no true pose.</returns>
    public double? NeesAt(int step, in Value pose, Func<double[,]> covariance)
    {
        if (Poses.ElementAtOrDefault(step) is not { } truth)
            return null;
        if (!HasAttitudes)
            return Nees.OfPosition(pose, covariance(), truth.Position);
        return Nees.Of(pose, covariance(), pose.Space == Space.Spatial ? truth : InPlane(truth));
    }

    /// <summary>
    /// Of some steps' <see cref="NeesAt"/>. Null unless the truth is in the map's own frame,
    /// as the first of them shows.
    /// </summary>
    public static double? MeanNees(IReadOnlyList<double> bySteps) =>
        bySteps is [<= MaxFirstNees, ..] ? bySteps.Average() : null;

    /// <param name="estimated">By step; it may stop early.</param>
    public PositionError ErrorOf(IEnumerable<Point3> estimated)
    {
        var pairs = estimated.Zip(Positions).Where(pair => pair.Second is not null).ToArray();
        return PositionError.AfterAlignment(
            [.. pairs.Select(pair => pair.First)], [.. pairs.Select(pair => pair.Second!.Value)]);
    }

    private static Value InPlane(in Pose3 pose) => new Pose2(pose.Position.X, pose.Position.Y, pose.Rotation.Log().Z);
}
