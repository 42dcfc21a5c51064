using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats.Text;
using Rub.Perception.FrontEnds.Vision;

namespace Rub.Perception.Formats.Datasets;

/// <summary>Reads a KITTI odometry folder. The images are only listed: each is read when its step comes near.</summary>
internal static class KittiReader
{
    // The paper's motion noise.
    private const double StepMetres = 0.5, StepDegrees = 0.5;

    /// <param name="options">Null if the log is only inspected.</param>
    public static SlamLog Read(string folder, ImageOptions? options, LogProblems problems)
    {
        var cameras = KittiCameras.In(folder);
        var left = ImageFolder.List(cameras.LeftFolder);
        var stereo = options is not { Monocular: true } && cameras.HasRight;
        var right = stereo ? ImageFolder.List(cameras.RightFolder) : null;
        var camera = KittiCalibration.Read(
            LogFolder.Require(folder, "calib.txt", KittiCalibration.Content), cameras, stereo);
        right?.RequireFramesOf(left);
        left.RequireFramesOf(right ?? left);
        if (options is { Odometry: null } && !stereo)
            throw new InputException(
                $"{folder}: one camera gives no scale; add --odometry FILE with a pose for each frame");

        var times = TextFile.Find(folder, "times.txt") is { } timesPath ? ReadTimes(timesPath, left, problems) : null;
        if (options is null)
            foreach (var images in (ImageFolder?[])[left, right])
                images?.Inspect(problems);
        var poses = options?.Odometry is { } posesPath ? ReadOdometry(posesPath, left, times) : null;
        var motions = poses is null ? null : Motions(poses, options!);
        return new(folder, Space.Spatial, [.. Enumerable.Range(0, left.Count).Select(StepAt)])
        {
            Format = LogFormat.Kitti,
        };

        LogStep StepAt(int number)
        {
            var step = number == 0
                ? ArtificialFactors.FirstStep(left.First, poses?[0] ?? Pose3.Identity)
                : new(left.First + number, new() { Odometry = motions?[number - 1] });
            var extract = () => FeatureExtractor.Extract(camera, left.Read(number), right?.Read(number));
            return step with { Time = times?[number], Frame = step.Frame with { PendingImage = extract } };
        }
    }

    private static Pose3[] ReadOdometry(string path, ImageFolder images, double[]? times)
    {
        var rows = TrajectoryFile.Read(path);
        if (rows[0].Time is null)
            return images.RowsFor([.. rows.Select(row => row.Pose)], path);
        var found = TrajectoryAssociation.Find(
            rows, [.. Enumerable.Range(0, images.Count).Select(at => (images.First + at, times?[at]))]);
        var missing = Array.IndexOf(found, null);
        if (missing >= 0)
            throw new InputException(
                $"{path}: has no pose for frame {images.First + missing}; start each row with a frame's number or "
                + "with a time on the clock of times.txt, or give one row for each frame");
        return Array.ConvertAll(found, pose => pose!.Value);
    }

    private static double[] ReadTimes(string path, ImageFolder images, LogProblems problems)
    {
        List<double> times = [];
        var lastLine = 0;
        using (var record = RecordReader.Open(path))
            while (record.NextRow())
            {
                record.Require("a time in seconds", 1);
                times.Add(record.Number(0));
                lastLine = record.Line;
            }
        var own = images.RowsFor([.. times], path);
        if (times.Count > images.Count)
            problems.Warn(
                new(path, lastLine),
                $"{times.Count:N0} times for {LogProblems.Counted(images.Count, "image")}: "
                + $"{images.NameOf(images.First > 0 ? images.First - 1 : images.Count)} is missing, "
                + "and the run has only the frames that are there");
        return own;
    }

    private static Motion[] Motions(Pose3[] poses, ImageOptions options)
    {
        var (metres, degrees) = options.OdometryNoise ?? (StepMetres, StepDegrees);
        double[] sigmas = [.. Enumerable.Repeat(metres, 3), .. Enumerable.Repeat(double.DegreesToRadians(degrees), 3)];
        var noise = Noise.FromSigmas(sigmas);
        var random = new Random(options.Seed);
        return [.. poses.Zip(poses.Skip(1), (from, to) => new Motion(Perturbed(from.Between(to)), noise))];

        Value Perturbed(Value delta) =>
            options.OdometryNoise is null
                ? delta
                : delta.Retract([.. sigmas.Select(sigma => Normal.Sample(random, 0, sigma))]);
    }
}
