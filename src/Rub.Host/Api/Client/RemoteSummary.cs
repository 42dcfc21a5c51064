using System.Text.Json.Nodes;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Runs;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Client;

internal static class RemoteSummary
{
    /// <summary>Fetches the finished map, and gives the run's summary with the trajectory.</summary>
    /// <param name="sent">What the robot measured.</param>
    public static async Task<(RunSummary Summary, Value[] Path)> FetchAsync(
        RemoteRobot robot, SlamLog sent, CancellationToken cancellation)
    {
        var status = await robot.Client.StatusAsync(cancellation);
        var map = await robot.Client.MapAsync(cancellation);
        var summary = new RunSummary();
        var poses = map.Step + 1;
        var factors = FactorsOf(status, sent);
        var method = robot.Options.Method.Name();
        summary.Add("robot", robot.Client.Id, ("robot", robot.Client.Id));
        summary.Add("method", method, ("method", method));
        summary.Add(
            "graph",
            $"{poses:N0} poses, {status.Landmarks:N0} landmarks, {factors:N0} factors",
            ("steps", robot.Steps.Count),
            ("poses", poses),
            ("landmarks", status.Landmarks),
            ("factors", factors));
        summary.AddRetained(
            robot.Options.Retain, new(status.Retained.Poses, status.Retained.Landmarks, status.Retained.Factors));
        var rejected = robot.Robust is not null || sent.Scans is not null
            ? (await robot.Client.RejectedAsync(cancellation)).Rejected
            : [];
        if (status.Scans is { } scans)
            summary.AddScansAndClosures(scans, rejected.Count);
        else if (ValuesOf(sent, map, robot) is { } values)
            summary.AddCostAndOutliers(robot, sent, values, rejected);
        else if (robot.Robust is not null)
            summary.AddOutliers(new InlierStatistics { Sightings = TallyOf(robot, sent, status, rejected.Count) });
        summary.AddReviewEffort(status.ExhaustedReviews, status.UntestedClosures);
        summary.AddCalibration(
            [.. status.Calibration.Select(entry => new CalibrationEstimate(entry.Name, entry.Value, entry.Sigma))]);
        summary.AddHealth([.. status.Health.Select(entry => entry.ToEntry())]);
        summary.AddUpdates(robot.Steps);
        summary.AddSettling(robot.Options, robot.Steps, map.Settled);
        summary.AddRoundTrips([robot]);
        summary.AddReuse(robot.Steps);
        if (map.FirstStep > 0)
            summary.Warn(
                $"the service keeps no history before step {map.FirstStep:N0}, "
                + "so earlier poses count as they were answered");
        var kept = map.Poses.Select(entry => robot.PoseOf(entry.Pose));
        return (summary, [.. robot.Answered.Take(map.FirstStep).Concat(kept).Take(robot.Steps.Count)]);
    }

    /// <summary>As a local run counts them: the first pose's prior is one, unless the log's reader added it.</summary>
    private static long FactorsOf(StatusAnswer status, SlamLog sent)
    {
        var withoutPrior = status.HasTotalFactors ? status.TotalFactors : status.Factors;
        return sent.Steps[0].AddedFactors > 0 ? withoutPrior : withoutPrior + 1;
    }

    private static void AddScansAndClosures(this RunSummary summary, ScansAnswer scans, int rejected)
    {
        summary.AddScans(new(scans.Count, 0, scans.Unmatched, scans.Closures, scans.Late), scans.Kept);
        summary.AddOutliers(new InlierStatistics { Closures = new(scans.Closures - rejected, rejected) });
    }

    private static void AddCostAndOutliers(
        this RunSummary summary,
        RemoteRobot robot,
        SlamLog sent,
        Dictionary<Key, Value> values,
        IEnumerable<RejectedEntry> rejected)
    {
        var signatures = rejected.Select(entry => (entry.At, entry.Value.Items[0], entry.Value.Items[1])).ToHashSet();
        var isRejected = sent.Factors()
            .Where(factor => factor.Keys.All(values.ContainsKey))
            .ToLookup(factor => factor.IsGated && signatures.Contains(SignatureOf(factor)));
        var cost = LevenbergMarquardt.Cost(isRejected[false], values);
        summary.Add("cost", $"{cost:G7}", ("cost", cost));
        if (robot.Robust is not null)
            summary.AddOutliers(
                InlierStatistics.Of(isRejected[false], values) + InlierStatistics.Of(isRejected[true], _ => false));
    }

    /// <summary>For a robot whose factors the service has made.</summary>
    private static InlierTally TallyOf(RemoteRobot robot, SlamLog sent, StatusAnswer status, int rejected)
    {
        // Association leaves some sightings out, so the service's own count is the better, if it is of the whole run.
        if (robot.Options.Retain == Retention.All && sent.Rig is null)
        {
            var motions = sent.Steps.Count(step => step.Frame.Odometry is not null);
            return new(status.Factors - motions - rejected, rejected);
        }
        return robot.IsGated ? new(robot.Inliers.All - rejected, rejected) : robot.Inliers;
    }

    public static void AddRoundTrips(this RunSummary summary, IReadOnlyList<RemoteRobot> robots)
    {
        double[] trips = [.. robots.SelectMany(robot => robot.RoundTrips).Order()];
        var median = RunSummary.Percentile(trips, 50);
        var tail = RunSummary.Percentile(trips, 99);
        var retries = robots.Sum(robot => robot.Client.Retries);
        summary.Add(
            "round trip",
            $"a step: median {median:G3} ms, p99 {tail:G3} ms; {retries:N0} requests sent again",
            ("roundTrip", new JsonObject { ["p50Ms"] = median, ["p99Ms"] = tail, ["retries"] = retries }));
        var total = robots.Max(robot => robot.Elapsed.TotalMilliseconds);
        summary.Add("whole cycle", $"{total:N0} ms", ("cycleTotalMs", total));
    }

    /// <summary>Finds a sent factor in the service's list: its newest pose, and the start of its value.</summary>
    private static (int, double, double) SignatureOf(Factor factor)
    {
        var value = factor is LandmarkFactor seen
            ? seen.Observation.Reading
            : ((IValueMeasurement)factor).Measured.Position;
        return (factor.NewestStep, value.X, value.Y);
    }

    /// <summary>
    /// The map under the keys of the log's own factors. Unknown if the service made them, or found the association.
    /// </summary>
    private static Dictionary<Key, Value>? ValuesOf(SlamLog sent, MapAnswer map, RemoteRobot robot)
    {
        if (sent.Rig is not null || sent.Steps.Any(step => step.Frame.Sightings.Any(seen => seen.Landmark is null)))
            return null;
        var values = map.Poses.Index()
            .ToDictionary(
                entry => Key.Pose(sent.Space, map.FirstStep + entry.Index), entry => robot.PoseOf(entry.Item.Pose));
        var mapped = map.Landmarks.ToDictionary(landmark => landmark.Id, landmark => landmark.Position.Items);
        foreach (var (index, id) in sent.LandmarkIds.Index())
            if (mapped.TryGetValue(id, out var position))
                values[Key.Landmark(sent.Space, index)] = Value.FromArray(sent.Space.PointKind, [.. position]);
        return values;
    }
}
