using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse.Outliers;
using Rub.Math.Sensors;
using Rub.Perception.Evaluation;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Reports;

/// <summary>The trajectory and the landmarks from above, with their uncertainty.</summary>
internal static class MapChart
{
    // More of these would only hide the map.
    private const int MaxPoseEllipses = 100, MaxLandmarkEllipses = 500, MaxLandmarks = 5000, MaxClosures = 2000;

    public static Chart OfReplay(RunResult run, GroundTruth? truth)
    {
        var view = PlanView.Of(PathOf(run));
        var covariances = run.State.Slam.Covariances();
        var poses = Thinned(run.Values.Keys.Where(key => key.IsPose), MaxPoseEllipses);
        var rejected = run.Rejected;
        var ellipses = poses.Select(key => view.Ellipse(run.Values[key], covariances[key], 1));
        var truePath = truth is null ? [] : Aligned(truth, PathOf(run));
        return Of(view, [
            Closures("rejected closures", "#ecc6dc", view, run, rejected),
            Closures("accepted closures", Series.Sky, view, run, run.Factors.Except(rejected)),
            .. Landmarks(view, run, covariances, setsRange: run.State.Slam.Space == Space.Planar),
            Outlines("poses, 1σ", Series.Orange, ellipses),
            new("truth, aligned", Series.Blue, [.. truePath.Select(view.Project)]),
            new("estimate", Series.Red, [.. PathOf(run).Select(view.Project)])
            {
                Width = run.Steps.Count > 2000 ? 0.6f : 1.3f,
            },
        ]);
    }

    /// <summary>The poses' ellipses are those that the robot had at the time, which is what it planned by.</summary>
    public static Chart OfSimulation(RunResult run, Mission mission)
    {
        var view = new PlanView(0, 1);
        var landmarks = mission.World.Landmarks.Take(MaxLandmarks);
        var targets = mission.Scenario.Targets;
        var closures = mission.LoopClosures.Select(step => run.PoseAt(step).Position);
        var every = mission.Steps.Count / MaxPoseEllipses + 1;
        var ellipses = mission.Steps
            .Where((_, step) => step % every == 0)
            .Select(step => view.Ellipse(step.Estimate.Pose, step.Estimate.Covariance, 2));
        var isPlanar = mission.Scenario.Space == Space.Planar;
        return Of(view, [
            new("true landmarks", Series.Grey, [.. landmarks.Select(view.Project)], Mark.Dots) { SetsRange = false },
            .. Landmarks(view, run, run.Belief.MarginalCovariances(), setsRange: isPlanar),
            Outlines("pose at the time, 2σ", Series.Orange, ellipses),
            new("truth", Series.Blue, [.. mission.World.Path.Select(pose => view.Project(pose.Position))]),
            new("estimate", Series.Red, [.. PathOf(run).Select(view.Project)]),
            new("loop closures", Series.Pink, [.. closures.Select(view.Project)], Mark.Rings) { Width = 4 },
            new("targets", Series.Black, [.. targets.Select(view.Project)], Mark.Crosses)
            {
                Width = 3.5f,
                Numbered = true,
            },
            .. ExplorationCharts.OnMap([mission]),
        ]);
    }

    private static Chart Of(PlanView view, Series[] series) =>
        new("Map", $"{"xyz"[view.Across]} (m)", $"{"xyz"[view.Up]} (m)", series) { IsMap = true };

    private static Point3[] PathOf(RunResult run) => [.. run.Steps.Select((_, step) => run.PoseAt(step).Position)];

    private static IEnumerable<Point3> Aligned(GroundTruth truth, Point3[] path)
    {
        var pairs = truth.Positions.Zip(path).Where(pair => pair.First is not null).ToArray();
        Point3[] known = [.. pairs.Select(pair => pair.First!.Value)];
        return known.Select(RigidAlignment.InSpace(known, [.. pairs.Select(pair => pair.Second)]).ToWorld);
    }

    private static Series[] Landmarks(
        PlanView view, RunResult run, IReadOnlyDictionary<Key, double[,]> covariances, bool setsRange)
    {
        var keys = Thinned(run.Values.Keys.Where(key => key.IsLandmark), MaxLandmarks);
        var outlined = keys.Length <= MaxLandmarkEllipses ? keys : [];
        var positions = keys.Select(key => view.Project(run.Values[key].Position));
        return
        [
            Outlines("", "#a6ddce", outlined.Select(key => view.Ellipse(run.Values[key], covariances[key], 1))),
            new(outlined.Length > 0 ? "landmarks, 1σ" : "landmarks", Series.Green, [.. positions], Mark.Dots)
            {
                Width = keys.Length > 1000 ? 0.7f : 1.3f,
                SetsRange = setsRange,
            },
        ];
    }

    private static Series Closures(
        string name, string colour, PlanView view, RunResult run, IEnumerable<Factor> factors)
    {
        RelativePoseFactor[] all = [.. RejectedFactors.ClosuresAmong(factors)];
        var every = (all.Length - 1) / MaxClosures + 1;
        var lines = all.Where((_, number) => number % every == 0)
            .Select(closure => closure.Keys.Select(key => view.Project(run.Values[key].Position)));
        return Outlines(every > 1 ? $"{name}, one in {every}" : name, colour, lines);
    }

    private static Series Outlines(string name, string colour, IEnumerable<IEnumerable<(double, double)>> outlines) =>
        new(name, colour, [.. outlines.SelectMany(outline => outline.Append((double.NaN, double.NaN)))])
        {
            Width = 0.8f,
            SetsRange = false,
        };

    private static Key[] Thinned(IEnumerable<Key> keys, int max)
    {
        Key[] all = [.. keys.OrderBy(key => key.Index)];
        return [.. all.Where((_, number) => number % ((all.Length - 1) / max + 1) == 0)];
    }
}
