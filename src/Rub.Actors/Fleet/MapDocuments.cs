using System.Net;
using Google.Protobuf;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Sensors;
using Rub.Perception.Formats.Writers;

namespace Rub.Actors.Fleet;

/// <summary>A robot's map, solved in full, in each format that can be asked for.</summary>
internal static class MapDocuments
{
    /// <exception cref="ProblemException">The format cannot express this map.</exception>
    public static byte[] Write(MapQuery query, DurableRobot robot)
    {
        var belief = robot.State.Slam.Belief;
        var poses = Enumerable.Range(0, robot.Step + 1).Select(step => ((long)step, TimeOf(step)));
        var map = new SlamMap(robot.Settings.Space, [.. poses], robot.State.FrontEnd.Landmarks.All, belief.Solve());
        return query.Format switch
        {
            MapFormat.Tum => Text(writer => MapWriter.WriteTum(writer, map)),
            MapFormat.G2O => Text(writer => WriteG2o(writer, map, [.. belief.Factors])),
            _ => Message(query, map, query.Covariances ? belief.MarginalCovariances() : null).ToByteArray(),
        };

        double? TimeOf(int step) =>
            query.Format == MapFormat.Tum && robot.ReceiptOf(step) is { HasTime: true } receipt ? receipt.Time : null;
    }

    private static IMessage Message(MapQuery query, SlamMap map, IReadOnlyDictionary<Key, double[,]>? covariances)
    {
        var last = map.Poses.Count - 1;
        var landmarks = map.MappedLandmarks.Select(landmark => new LandmarkAnswer
        {
            Id = landmark.Id,
            Position = Vector.Of(map.Values[landmark.Key]),
            Covariance = CovarianceOf(landmark.Key),
        });
        if (query.Format == MapFormat.Landmarks)
            return new LandmarksAnswer { Step = last, Landmarks = { landmarks } };
        var poses = Enumerable.Range(0, last + 1).Select(step => new PoseAnswer
        {
            Pose = Vector.Of(map.PoseAt(step)),
            Covariance = step % int.Max(1, query.Every) == 0 ? CovarianceOf(Key.Pose(map.Space, step)) : null,
        });
        return new MapAnswer { Step = last, Landmarks = { landmarks }, Poses = { poses } };

        Rows? CovarianceOf(Key key) => covariances is null ? null : Rows.Of(covariances[key]);
    }

    private static void WriteG2o(TextWriter writer, SlamMap map, Factor[] factors)
    {
        Factor[] edges = [.. factors.Select(AsPoint)];
        if (!edges.All(G2oWriter.CanExpress))
            throw Problem.Of(HttpStatusCode.UnprocessableContent, "g2o has no record for pixel or stereo observations")
                .ToException();
        if (!edges.SequenceEqual(factors))
            writer.Write("# g2o has no range and bearing: each is written as its point, with its noise to first order.\n");
        G2oWriter.Write(writer, map, edges.OrderBy(Newest).ThenByDescending(Oldest));

        static int Newest(Factor edge) => edge.Keys.Max(key => key.IsPose ? key.Index : 0);

        // The odometry, which reaches back least, leads its step.
        static int Oldest(Factor edge) => edge.Keys.Min(key => key.IsPose ? key.Index : -1);
    }

    private static Factor AsPoint(Factor factor)
    {
        if (factor is not LandmarkFactor { Observation: (RangeBearingModel model, var reading, var noise) } seen)
            return factor;
        var point = model.Locate(reading)!.Value;
        model.Project(point, out var jacobian);
        // The information is JᵀWᵀWJ, where J is the reading's derivative by the point.
        var first = noise.Whitening[0] * jacobian.X + noise.Whitening[1] * jacobian.Y;
        var second = noise.Whitening[2] * jacobian.X + noise.Whitening[3] * jacobian.Y;
        double[] information =
            [.. Enumerable.Range(0, 4).Select(at => first[at / 2] * first[at % 2] + second[at / 2] * second[at % 2])];
        return new LandmarkFactor(seen.Pose, seen.Landmark, new(PointModel.Planar, point, Noise.FromInformation(information)));
    }

    private static byte[] Text(Action<TextWriter> write)
    {
        using var bytes = new MemoryStream();
        using (var writer = new StreamWriter(bytes))
            write(writer);
        return bytes.ToArray();
    }
}
