using Google.Protobuf;
using Rub.Actors.Pipeline;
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
    public static byte[] Write(MapQuery query, StoredRobot robot, SolvedMap solved)
    {
        var belief = robot.State.Slam.Belief;
        var poses = Enumerable.Range(0, robot.Step + 1).Select(step => ((long)step, TimeOf(step)));
        var map = new SlamMap(robot.Settings.Space, [.. poses], robot.State.FrontEnd.Landmarks.All, solved.Values);
        var heading = robot.Settings.Options.Settle && !solved.Settled ? "# This map has not settled.\n" : "";
        return query.Format switch
        {
            MapFormat.Tum => Text(heading, writer => MapWriter.WriteTum(writer, map)),
            MapFormat.G2O => Text(heading, writer => WriteG2o(writer, map, [.. belief.Factors])),
            MapFormat.Rejected => RejectedDocument.Of(robot, solved).ToByteArray(),
            _ => Message(query, map, robot, solved).ToByteArray(),
        };

        double? TimeOf(int step) =>
            query.Format == MapFormat.Tum && robot.Steps[step] is { HasTime: true } receipt ? receipt.Time : null;
    }

    private static IMessage Message(MapQuery query, SlamMap map, StoredRobot robot, SolvedMap solved)
    {
        var (last, settled) = (map.Poses.Count - 1, solved.Settled);
        var covariances = query.Covariances ? robot.State.Slam.Belief.MarginalCovariances() : null;
        var landmarks = map.MappedLandmarks.Select(landmark => new LandmarkAnswer
        {
            Id = landmark.Id,
            Position = Vector.Of(map.Values[landmark.Key]),
            Covariance = CovarianceOf(landmark.Key),
        });
        if (query.Format == MapFormat.Landmarks)
            return new LandmarksAnswer { Step = last, Settled = settled, Landmarks = { landmarks } };
        var poses = Enumerable.Range(0, last + 1).Select(step => new PoseAnswer
        {
            Pose = Vector.Of(map.PoseAt(step)),
            Covariance = step % int.Max(1, query.Every) == 0 ? CovarianceOf(Key.Pose(map.Space, step)) : null,
        });
        var closures = query.Closures ? RejectedDocument.Closures(robot, solved) : null;
        return new MapAnswer { Step = last, Settled = settled, Landmarks = { landmarks }, Poses = { poses }, Closures = closures };

        Rows? CovarianceOf(Key key) => covariances is null ? null : Rows.Of(covariances[key]);
    }

    private static void WriteG2o(TextWriter writer, SlamMap map, Factor[] factors)
    {
        Factor[] edges = [.. factors.Select(AsPoint)];
        if (!edges.All(G2oWriter.CanExpress))
            throw Problem.Of(Fault.Unusable, "g2o has no record for pixels, stereo, or a position or prior with a mount").ToException();
        if (!edges.SequenceEqual(factors))
            writer.Write(
                "# g2o has no range and bearing, and no mount in 2D: each is written as its point, with its noise to first order.\n");
        G2oWriter.Write(writer, map, edges.OrderBy(Newest).ThenByDescending(Oldest));

        static int Newest(Factor edge) => edge.Keys.Max(key => key.IsPose ? key.Index : 0);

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
