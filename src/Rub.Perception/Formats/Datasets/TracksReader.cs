using System.Globalization;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats.Datasets;

/// <summary>Reads a folder of stereo tracks: calibration.txt, poses.txt and tracks.txt.</summary>
internal sealed class TracksReader
{
    private const string Calibration = "fx fy skew cx cy baseline", Poses = "frame, then a 4×4 matrix by rows";
    private const string Tracks = "frame landmark uLeft uRight v, optionally X Y Z";
    private const double StepMetres = 0.5, StepRadians = 0.5 * double.Pi / 180;

    private static readonly Noise MotionNoise =
        Noise.FromSigmas(StepMetres, StepMetres, StepMetres, StepRadians, StepRadians, StepRadians);
    private static readonly Noise PixelNoise = Noise.Isotropic(3, 1);

    private readonly Dictionary<long, PosedFrame> frames = [];
    private readonly Dictionary<long, (string Name, SourceLine Origin)> landmarks = [];
    private readonly HashSet<long> missing = [];

    public static SlamLog? Read(string folder, LogProblems problems)
    {
        var reader = new TracksReader();
        var camera = ReadCamera(LogFolder.Require(folder, "calibration.txt", Calibration));
        var posesPath = LogFolder.Require(folder, "poses.txt", Poses);
        var tracksPath = LogFolder.Require(folder, "tracks.txt", Tracks);
        problems.ReadRows(posesPath, reader.ReadPose);
        if (reader.frames.Count == 0)
            return problems.HasErrors
                ? null
                : throw new InputException($"{posesPath}: holds no poses; each line is a {Poses}");
        problems.ReadRows(tracksPath, reader.ReadTrack);
        if (reader.landmarks.Count == 0 && !problems.HasErrors)
            throw new InputException($"{tracksPath}: holds no observations; each line is {Tracks}");
        return new(folder, Space.Spatial, [.. reader.Steps(camera)])
        {
            Format = LogFormat.Tracks,
            LandmarkOrigins = reader.landmarks.Values.ToDictionary(),
        };
    }

    private static CameraModel ReadCamera(string path)
    {
        using var record = RecordReader.Open(path);
        if (!record.NextRow())
            throw new InputException($"{path}: holds no numbers; write {Calibration}");
        record.Require(Calibration, 6);
        var n = record.Numbers(0, 6);
        if (n[0] <= 0 || n[1] <= 0 || n[5] <= 0)
            throw record.Error($"fx, fy and the baseline must be positive; the order is {Calibration}");
        return record.NextRow()
            ? throw record.Error("a second calibration; keep one line")
            : new(Fx: n[0], Fy: n[1], Cx: n[3], Cy: n[4], Skew: n[2], Baseline: n[5]);
    }

    private void ReadPose(RecordReader record)
    {
        record.Require(Poses, 13, 17);
        var frame = record.Integer(0);
        if (record.Count == 17 && record.Point(13).Length + double.Abs(record.Number(16) - 1) >= 1e-3)
            throw record.Error("the matrix's last row is not 0 0 0 1; write it by rows");
        RequireRoom(record);
        if (!frames.TryAdd(frame, new(record.MatrixPose(1), new(record.Path, record.Line), [])))
            throw record.Error($"frame {frame} is also on line {frames[frame].Origin.Line}; keep one");
    }

    private void ReadTrack(RecordReader record)
    {
        record.Require(Tracks, 5, 8);
        var id = record.Integer(0);
        var landmark = record.Integer(1);
        var n = record.Numbers(2, record.Count - 2);
        if (!frames.TryGetValue(id, out var frame))
        {
            if (missing.Add(id))
                throw record.Error($"frame {id} has no pose in poses.txt; add it, or remove the frame's tracks");
            return;
        }
        if (!landmarks.ContainsKey(landmark))
        {
            RequireRoom(record);
            landmarks[landmark] = (landmark.ToString(CultureInfo.InvariantCulture), new(record.Path, record.Line));
        }
        frame.Seen.Add((landmark, new(n[0], n[1], n[2]), record.Line));
    }

    private void RequireRoom(RecordReader record)
    {
        if (frames.Count + landmarks.Count >= Limits.Variables)
            throw record.Error($"more than the limit of {Limits.Variables:N0} variables; split the log");
    }

    private IEnumerable<LogStep> Steps(CameraModel camera)
    {
        Pose3? last = null;
        foreach (var (id, (pose, origin, seen)) in frames.OrderBy(frame => frame.Key))
        {
            var step = last is { } before
                ? new(id, new() { Odometry = new(before.Between(pose), MotionNoise) })
                : ArtificialFactors.FirstStep(id, pose);
            var tracks = seen.OrderBy(track => track.Landmark).ToArray();
            var sightings = tracks.Select(
                track => new Sighting(landmarks[track.Landmark].Name, new(camera, track.Reading, PixelNoise)));
            var frame = step.Frame with { Sightings = [.. sightings] };
            yield return step with { Frame = frame, Origin = origin, Lines = [.. tracks.Select(track => track.Line)] };
            last = pose;
        }
    }

    private sealed record PosedFrame(
        Pose3 Pose, SourceLine Origin, List<(long Landmark, Point3 Reading, int Line)> Seen);
}
