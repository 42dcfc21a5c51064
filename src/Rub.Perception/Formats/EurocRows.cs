using System.Text.RegularExpressions;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats;

/// <summary>
/// Recognises EuRoC's ground truth: nanoseconds, x y z, qw qx qy qz, and perhaps more columns.
/// Its counts of columns are also TUM's and KITTI's.
/// </summary>
internal static partial class EurocRows
{
    private const int FewestColumns = 8;

    // The years 1973 to 2099 in nanoseconds. GTSAM's keys are larger.
    private const double EarliestStamp = 1e17, LatestStamp = 4.1e18;

    /// <param name="record">At the file's first row.</param>
    public static bool Begin(RecordReader record)
    {
        if (record.Count < FewestColumns)
            return false;
        if (QuaternionColumn().Match(record.Heading) is { Success: true } named)
            return named.Groups["axis"].Value is "w" or "W";
        if (record.Number(0) is < EarliestStamp or > LatestStamp)
            return false;
        return record.Count switch
        {
            FewestColumns => record.IsCommaSeparated,
            TrajectoryFile.Kitti + 1 or TrajectoryFile.Square + 1 => record.MatrixPoseOrNull(1) is null,
            _ => true,
        };
    }

    /// <summary>Such as qw, q_x or q_RS_w.</summary>
    [GeneratedRegex(@"\bq(_[a-z]{1,8}_|_)?(?<axis>[wx])\b", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex QuaternionColumn();
}
