using System.Globalization;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Logs;

/// <summary>Reads a g2o file's edges.</summary>
internal static class LogReader
{
    public static SlamLog Read(string path)
    {
        List<(long From, long To, Value Measured, Noise Noise)> edges = [];
        foreach (var (index, line) in File.ReadLines(path).Index())
            try
            {
                var fields = line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
                var (kind, count) = fields.FirstOrDefault() switch
                {
                    "EDGE_SE2" => (ValueKind.Pose2, 3),
                    "EDGE_SE2_XY" => (ValueKind.Point2, 2),
                    "EDGE_SE3:QUAT" => (ValueKind.Pose3, 7),
                    _ => (ValueKind.None, 0),
                };
                if (kind == ValueKind.None)
                    continue;
                var numbers = fields[3..].Select(field => double.Parse(field, CultureInfo.InvariantCulture)).ToArray();
                var ids = fields[1..3].Select(field => long.Parse(field, CultureInfo.InvariantCulture)).ToArray();
                edges.Add((ids[0], ids[1], Value.FromArray(kind, numbers.AsSpan(0, count)), NoiseOf(numbers[count..], kind.Dimension)));
            }
            catch (Exception error) when (error is FormatException or ArgumentException)
            {
                throw InputException.At(path, index + 1, error.Message);
            }

        var space = edges[0].Measured.Space;
        var poseIds = edges.SelectMany(edge => edge.Measured.Kind.IsPose ? new[] { edge.From, edge.To } : [edge.From]).Distinct().Order().ToArray();
        var frames = poseIds.Select(_ => new Frame()).ToArray();
        var origin = Value.IdentityPose(space);
        frames[0] = new() { Start = origin, Factors = [new PriorFactor(Key.Pose(space, 0), origin, Noise.Isotropic(origin.Dimension, SlamLog.AnchorSigma))] };
        foreach (var (fromId, toId, measured, noise) in edges)
        {
            int from = Array.BinarySearch(poseIds, fromId), to = measured.Kind.IsPose ? Array.BinarySearch(poseIds, toId) : -1;
            ref var frame = ref frames[int.Max(from, to)];
            if (to < 0)
                frame = frame with { Sightings = frame.Sightings.Add(new($"{toId}", new(PointModel.Planar, measured.Position, noise))) };
            else if (int.Abs(from - to) == 1 && frame.Odometry is null)
                frame = frame with { Odometry = from < to ? new(measured, noise) : Motion.FromBackward(measured, noise) };
            else
                frame = frame with { Factors = frame.Factors.Add(new RelativePoseFactor(Key.Pose(space, from), Key.Pose(space, to), measured, noise)) };
        }
        return new(path, space, [.. frames.Select((frame, step) => new LogStep(poseIds[step], frame) { AddedFactors = step == 0 ? 1 : 0 })]);
    }

    private static Noise NoiseOf(double[] triangle, int size)
    {
        if (triangle.Length != size * (size + 1) / 2)
            throw new FormatException("wrong number of weights");
        var information = new double[size * size];
        for (int i = 0, at = 0; i < size; i++)
            for (var j = i; j < size; j++)
                information[i * size + j] = information[j * size + i] = triangle[at++] * (i < 3 ? 1 : 0.5) * (j < 3 ? 1 : 0.5);
        return Noise.FromInformation(information);
    }
}
