using Rub.Math.Sensors;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats.Datasets;

/// <summary>Reads calib.txt: 3×4 projections by rows, with or without labels, the left grey camera's first.</summary>
internal static class KittiCalibration
{
    public const string Content = "a 3×4 projection by rows for each camera";

    private const int Entries = 12;

    /// <exception cref="InputException">
    /// The file is not the calibration of a rectified camera, or of such a pair.
    /// </exception>
    public static CameraModel Read(string path, KittiCameras cameras, bool stereo)
    {
        using var record = RecordReader.Open(path);
        Dictionary<string, (double[] P, int Line)> projections = [];
        var leftLabel = $"P{cameras.Left}";
        var rightLabel = $"P{cameras.Right}";
        var unlabelled = 0;
        while (record.Next())
        {
            var first = record.IsNumber(0) ? 0 : 1;
            var label = first == 0 ? $"P{unlabelled++}" : record[0].TrimEnd(':').ToString().ToUpperInvariant();
            if (label != leftLabel && label != rightLabel)
                continue;
            record.Require("an optional label such as P0:, then a 3×4 projection by rows", first + Entries);
            if (!projections.TryAdd(label, (record.Numbers(first, Entries), record.Line)))
                throw record.Error($"{label} is also on line {projections[label].Line}; keep one");
        }

        var (left, _) = CameraOf(leftLabel, "left");
        if (!stereo)
            return left with { Baseline = 0 };
        var (right, line) = CameraOf(rightLabel, "right");
        if (right with { Baseline = 0 } != left with { Baseline = 0 })
            throw InputException.At(
                path,
                line,
                $"{rightLabel}'s focal length or centre is not {leftLabel}'s; the images must be rectified");
        return right.Baseline > left.Baseline
            ? left with { Baseline = right.Baseline - left.Baseline }
            : throw InputException.At(
                path, line, $"{rightLabel}'s fourth number must be negative: it is minus fx times the baseline");

        (CameraModel, int Line) CameraOf(string label, string side)
        {
            if (!projections.TryGetValue(label, out var found))
                throw new InputException(
                    $"{path}: has no {label}, the {side} camera's projection; "
                    + "use the calib.txt of a KITTI odometry sequence");
            var p = found.P;
            if (p is not [> 0, _, _, _, 0, > 0, _, _, 0, 0, 1, _])
                throw InputException.At(
                    path, found.Line, $"{label} is not a projection; it should read fx 0 cx tx 0 fy cy 0 0 0 1 0");
            // The last column is the intrinsics times the camera's offset, which for the colour pair has depth too.
            var baseline = (p[2] * p[11] - p[3]) / p[0];
            return (new(Fx: p[0], Fy: p[5], Cx: p[2], Cy: p[6], Skew: p[1], Baseline: baseline), found.Line);
        }
    }
}
