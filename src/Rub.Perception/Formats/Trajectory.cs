using System.Globalization;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats;

/// <param name="Time">The first column; null in a KITTI file, which has none.</param>
/// <param name="Id">The first column exactly, if it is a whole number.</param>
internal readonly record struct TrajectoryRow(double? Time, long? Id, Pose3 Pose);

/// <summary>Reads a file of poses: TUM, KITTI, or KITTI with a frame number first or a fourth row.</summary>
internal static class Trajectory
{
    private const int Planar = 4, Tum = 8, Kitti = 12, Square = 16;

    /// <param name="allowPlanar">Also take `time x y heading`, which in space could as well be `time x y z`.</param>
    /// <exception cref="InputException">The file is unreadable or empty.</exception>
    public static IReadOnlyList<TrajectoryRow> Read(string path, bool allowPlanar = false)
    {
        using var record = RecordReader.Open(path);
        List<TrajectoryRow> rows = [];
        var columns = 0;
        while (record.NextRow())
        {
            if (columns == 0 && !(record.Count is Kitti + 1 or Square or Square + 1 || (allowPlanar && record.Count == Planar)))
                record.Require("TUM's time x y z qx qy qz qw, or KITTI's 3×4 matrix", Tum, Kitti);
            columns = columns == 0 ? record.Count : columns;
            record.Require("as in the first row", columns);
            if (rows.Count == Limits.Variables)
                throw record.Error($"more than the limit of {Limits.Variables:N0} poses; shorten the file");
            rows.Add(columns is Kitti or Square ? new(null, null, record.MatrixPose(0)) : Stamped(record));
        }
        return rows.Count > 0 ? rows : throw new InputException($"{path}: holds no poses; give a TUM or KITTI trajectory");
    }

    private static TrajectoryRow Stamped(RecordReader record)
    {
        var time = record.Number(0);
        long? id = long.TryParse(record[0], CultureInfo.InvariantCulture, out var exact)
            ? exact
            : double.IsInteger(time) ? (long)time : null;
        return new(time, id, record.Count switch
        {
            Planar => ((Value)new Pose2(record.Number(1), record.Number(2), record.Number(3))).ToPose3(),
            Tum => record.QuaternionPose(1),
            _ => record.MatrixPose(1),
        });
    }
}
