using Google.Protobuf;
using Rub.Actors.Pipeline;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Sensors;
using Rub.Perception.Formats.Writers;

namespace Rub.Actors.Fleet;

/// <summary>A robot's map, solved in full, in each format that can be asked for.</summary>
internal static class MapDocuments
{
    private const int MaxPlaces = 5000;

    /// <exception cref="ProblemException">The format cannot express this map.</exception>
    public static byte[] Write(MapQuery query, StoredRobot robot, SolvedMap solved, HistoryReader annals)
    {
        var slam = robot.State.Slam;
        if (query.Format == MapFormat.Rejected)
            return RejectedDocument.Of(robot, solved).ToByteArray();
        if (query.Format is MapFormat.Pgm or MapFormat.Yaml or MapFormat.Saved or MapFormat.Cells)
            return GridDocuments.Write(query, robot, solved);
        if (query.Format == MapFormat.G2O && (slam.Horizon > 0 || robot.Index.FirstStep > 0))
            throw new ProblemException(
                RefusalCode.NotExpressible,
                "g2o has no record for the marginals of a robot that does not retain all; "
                + "read trajectory.tum and landmarks");
        var wanted = query.Format == MapFormat.Landmarks ? 1 : query.Format == MapFormat.G2O ? 0 : query.Last;
        var first = int.Max(robot.Index.FirstStep, wanted > 0 ? robot.Step + 1 - wanted : 0);
        var (departures, timeOf) = annals.ReadTrajectorySince(robot, first);
        var poses = Enumerable.Range(first, robot.Step + 1 - first)
            .Select(step => ((long)step, query.Format is MapFormat.Tum or MapFormat.GeoJson ? timeOf(step) : null));
        var map = new SlamMap(
            slam.Space,
            [.. poses],
            robot.State.FrontEnd.Landmarks.All,
            slam.WithMarginalized(solved.Values, departures))
        {
            FirstStep = first,
        };
        var heading = robot.Settings.Options.Settle && !solved.Settled ? "# This map has not settled.\n" : "";
        return query.Format switch
        {
            MapFormat.Tum => Text(heading, writer => MapWriter.WriteTum(writer, map)),
            MapFormat.GeoJson => GeoJson(map, robot),
            MapFormat.G2O =>
                Text(heading, writer =>
                    WriteG2o(writer, map, [.. slam.Belief.Factors, .. departures.Select(NonKeyframePoses.MotionOf)])),
            _ => Message(query, map, robot, solved, query.Covariances ? slam.Covariances(departures) : null)
                .ToByteArray(),
        };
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
        answer.Closures = query.Closures
            ? RejectedDocument.Closures(robot, solved, query.Last > 0 ? map.FirstStep : 0)
            : null;
        if (map.FirstStep > 0)
            (answer.FirstStep, answer.Places) = (map.FirstStep, PlacesBefore(map.FirstStep, solved));
        return answer;

        Rows? CovarianceOf(Key key) => covariances is null ? null : Rows.Of(covariances[key]);
    }

    private static byte[] GeoJson(SlamMap map, StoredRobot robot)
    {
        if (robot.State.FrontEnd.Navigation.Datum is not { } datum)
            throw new ProblemException(
                RefusalCode.NoDatum, "the robot has no datum: it was created without one, and has had no gnss");
        using var bytes = new MemoryStream();
        GeoJsonWriter.Write(bytes, map, datum);
        return bytes.ToArray();
    }

    private static Rows PlacesBefore(int step, SolvedMap solved)
    {
        Key[] places = [.. solved.Values.Keys.Where(key => key.IsPose && key.Index < step).OrderBy(key => key.Index)];
        var some = places.Where((_, number) => number % (places.Length / MaxPlaces + 1) == 0);
        return new() { Items = { some.Select(key => Vector.Of(solved.Values[key])) } };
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

    private static byte[] Text(string heading, Action<TextWriter> write)
    {
        using var bytes = new MemoryStream();
        using (var writer = new StreamWriter(bytes))
        {
            writer.Write(heading);
            write(writer);
        }
        return bytes.ToArray();
    }
}
