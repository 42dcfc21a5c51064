using Google.Protobuf;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Sensors;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>A robot's map, solved in full, in each format that can be asked for.</summary>
internal static class MapDocuments
{
    private const int MaxEarlierPoses = 5000;

    /// <param name="requireRoom">Is told the size of a grid before it is drawn, and may refuse it.</param>
    /// <exception cref="ProblemException">The format cannot express this map.</exception>
    public static byte[] Write(
        MapQuery query, StoredRobot robot, SolvedMap solved, HistoryReader history, Action<long> requireRoom)
    {
        var slam = robot.State.Slam;
        if (query.Format == MapFormat.Rejected)
            return RejectedDocument.Of(robot.State, solved).ToByteArray();
        if (query.Format is MapFormat.Pgm or MapFormat.Yaml or MapFormat.Saved or MapFormat.Cells)
            return GridDocuments.Write(query, robot, solved, requireRoom);
        if (query.Format == MapFormat.G2O && (slam.Horizon > 0 || robot.Index.FirstStep > 0))
            throw new ProblemException(
                RefusalCode.NotExpressible,
                "g2o has no record for the marginals of a robot that does not retain all; "
                + "read trajectory.tum and landmarks");
        var first = FirstStepOf(query, robot);
        var (marginalized, timeOf) = history.ReadTrajectorySince(robot, first);
        var hasTimes = query.Format is MapFormat.Tum or MapFormat.GeoJson;
        var poses = Enumerable.Range(first, robot.Step + 1 - first)
            .Select(step => ((long)step, hasTimes ? timeOf(step) : null));
        var values = slam.WithMarginalized(solved.Values, marginalized);
        var map =
            new SlamMap(slam.Space, [.. poses], robot.State.Perception.Landmarks.All, values) { FirstStep = first };
        var header = robot.Spec.Options.Settle && !solved.Settled ? "# This map has not settled.\n" : "";
        switch (query.Format)
        {
            case MapFormat.Tum:
                return Text(header, writer => MapWriter.WriteTum(writer, map));
            case MapFormat.GeoJson:
                return GeoJson(map, robot);
            case MapFormat.G2O:
                Factor[] factors = [.. slam.Belief.Factors, .. marginalized.Select(NonKeyframePoses.MotionOf)];
                return Text(header, writer => WriteG2o(writer, map, G2oWriter.WithoutWheelScales(factors, values)));
            default:
                var covariances = query.Covariances ? slam.Covariances(marginalized) : null;
                return Message(query, map, robot, solved, covariances).ToByteArray();
        }
    }

    private static int FirstStepOf(MapQuery query, StoredRobot robot)
    {
        // 0 stands for all.
        var poseCount = query.Format switch
        {
            MapFormat.Landmarks => 1,
            MapFormat.G2O => 0,
            _ => query.Last,
        };
        return int.Max(robot.Index.FirstStep, poseCount > 0 ? robot.Step + 1 - poseCount : 0);
    }

    private static IMessage Message(
        MapQuery query,
        SlamMap map,
        StoredRobot robot,
        SolvedMap solved,
        IReadOnlyDictionary<Key, double[,]>? covariances)
    {
        var landmarks = map.MappedLandmarks.Select(landmark => new LandmarkAnswer
        {
            Id = landmark.Id,
            Position = Vector.Of(map.Values[landmark.Key]),
            Covariance = CovarianceOf(landmark.Key),
        });
        if (query.Format == MapFormat.Landmarks)
            return new LandmarksAnswer { Step = robot.Step, Settled = solved.Settled, Landmarks = { landmarks } };
        var poses = Enumerable.Range(map.FirstStep, map.Poses.Count)
            .Select(step => Key.Pose(map.Space, step))
            .Select(key => new PoseAnswer
            {
                Pose = Vector.Of(map.Values[key]),
                Covariance = key.Index % int.Max(1, query.Every) == 0 ? CovarianceOf(key) : null,
            });
        var answer =
            new MapAnswer { Step = robot.Step, Settled = solved.Settled, Landmarks = { landmarks }, Poses = { poses } };
        if (query.Closures)
            answer.Closures = RejectedDocument.Closures(robot.State, solved, query.Last > 0 ? map.FirstStep : 0);
        if (map.FirstStep > 0)
        {
            answer.FirstStep = map.FirstStep;
            answer.Places = PosesBefore(map.FirstStep, solved);
        }
        return answer;

        Rows? CovarianceOf(Key key) => covariances is null ? null : Rows.Of(covariances[key]);
    }

    private static byte[] GeoJson(SlamMap map, StoredRobot robot)
    {
        if (robot.State.Datum is not { } datum)
            throw new ProblemException(
                RefusalCode.NoDatum, "the robot has no datum: it was created without one, and has had no gnss");
        using var bytes = new MemoryStream();
        GeoJsonWriter.Write(bytes, map, datum);
        return bytes.ToArray();
    }

    private static Rows PosesBefore(int step, SolvedMap solved)
    {
        Key[] poses = [.. solved.Values.Keys.Where(key => key.IsPose && key.Index < step).OrderBy(key => key.Index)];
        var thinned = poses.Where((_, number) => number % (poses.Length / MaxEarlierPoses + 1) == 0);
        return new() { Items = { thinned.Select(key => Vector.Of(solved.Values[key])) } };
    }

    private static void WriteG2o(TextWriter writer, SlamMap map, Factor[] factors)
    {
        Factor[] edges = [.. factors.Select(AsPoint)];
        if (!edges.All(G2oWriter.CanExpress))
            throw new ProblemException(
                RefusalCode.NotExpressible,
                "g2o has no record for pixels, stereo, ranges, an IMU, or a position or prior with a mount");
        if (!edges.SequenceEqual(factors))
            writer.Write(
                "# g2o has no range and bearing, and no mount in 2D: each is written as its point, "
                + "with its noise to first order.\n");
        G2oWriter.Write(writer, map, edges.OrderBy(edge => edge.NewestStep).ThenByDescending(Oldest));

        // The odometry, which reaches back least, leads its step.
        static int Oldest(Factor edge) => edge.Keys.Min(key => key.IsPose ? key.Index : -1);
    }

    private static Factor AsPoint(Factor factor) => factor is LandmarkFactor seen && !G2oWriter.CanExpress(seen)
        ? new LandmarkFactor(seen.Pose, seen.Landmark, seen.Observation.AsPointIfPlanar())
        : factor;

    private static byte[] Text(string header, Action<TextWriter> write)
    {
        using var bytes = new MemoryStream();
        using (var writer = new StreamWriter(bytes))
        {
            writer.Write(header);
            write(writer);
        }
        return bytes.ToArray();
    }
}
