using System.Globalization;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats;

/// <param name="Time">The first column, in seconds; null in a KITTI file, which has none.</param>
/// <param name="Id">The first column exactly, if it is a whole number.</param>
internal readonly record struct TrajectoryRow(double? Time, long? Id, Pose3 Pose)
{
    /// <summary>The file gave the time in nanoseconds, which <see cref="Id"/> keeps.</summary>
    public bool IsInNanoseconds { get; init; }
}

/// <summary>Reads a file of poses: TUM, EuRoC, KITTI, or KITTI with a frame number first or a fourth row.</summary>
internal static class TrajectoryFile
{
    public const int Kitti = 12, Square = 16;

    private const int Planar = 4, Tum = 8;
    private const double NanosecondsInSecond = 1e9;

    /// <param name="allowPlanar">Also take `time x y heading`, which in space could as well be `time x y z`.</param>
    /// <exception cref="InputException">The file is unreadable or empty.</exception>
    public static IReadOnlyList<TrajectoryRow> Read(string path, bool allowPlanar = false)
    {
        using var record = RecordReader.Open(path);
        List<TrajectoryRow> rows = [];
        var columns = 0;
        var isEuroc = false;
        while (record.NextRow())
        {
            if (columns == 0)
            {
                columns = record.Count;
                isEuroc = EurocRows.Begin(record);
                var isVariant = columns is Kitti + 1 or Square or Square + 1 || (allowPlanar && columns == Planar);
                if (!isEuroc && !isVariant)
                    record.Require("TUM's time x y z qx qy qz qw, or KITTI's 3×4 matrix", Tum, Kitti);
            }
            record.Require("as in the first row", columns);
            if (rows.Count == Limits.Variables)
                throw record.Error($"more than the limit of {Limits.Variables:N0} poses; shorten the file");
            var isBareMatrix = columns is Kitti or Square && !isEuroc;
            rows.Add(isBareMatrix ? new(null, null, record.MatrixPose(0)) : Stamped(record, isEuroc));
        }
        if (rows.Count == 0)
            throw new InputException($"{path}: holds no poses; give a TUM, KITTI or EuRoC trajectory");
        // Some tools keep EuRoC's columns, but write seconds with a fraction.
        return isEuroc && rows.TrueForAll(row => row.Id is not null)
            ? rows.ConvertAll(row => row with { Time = row.Time / NanosecondsInSecond, IsInNanoseconds = true })
            : rows;
    }

    private static TrajectoryRow Stamped(RecordReader record, bool isEuroc)
    {
        var time = record.Number(0);
        long? id = null;
        if (long.TryParse(record[0], CultureInfo.InvariantCulture, out var exact))
            id = exact;
        else if (double.IsInteger(time))
            id = (long)time;
        return new(time, id, record.Count switch
        {
            _ when isEuroc => record.QuaternionPose(1, wFirst: true),
            Planar => ((Value)new Pose2(record.Number(1), record.Number(2), record.Number(3))).ToPose3(),
            Tum => record.QuaternionPose(1),
            _ => record.MatrixPose(1),
        });
    }
}
