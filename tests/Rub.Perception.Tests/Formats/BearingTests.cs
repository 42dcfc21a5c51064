using System.Text;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Writers;

namespace Rub.Perception.Tests.Formats;

public class BearingTests
{
    private const string Path = "EDGE_SE2 0 1 1 0 0 100 0 0 100 0 100\nEDGE_SE2 1 2 1 0 0 100 0 0 100 0 100\n";

    [Theory]
    [InlineData(2, 2, 100)]
    [InlineData(-3, -1, 100)]
    [InlineData(2, 2, 1)]
    [InlineData(1, 200, 1e8)]
    public void Bearings_alone_place_a_landmark_whatever_its_vertex(double x, double y, double weight)
    {
        var bearings = Enumerable.Range(0, 3)
            .Select(pose => Line("EDGE_BEARING_SE2_XY", pose, 7, double.Atan2(y, x - pose), weight));
        var solved = SolvedLog.Of(
            SolvedLog.Read(Path + "VERTEX_XY 7 0 0\n" + string.Concat(bearings)), converge: false);

        Assert.Empty(solved.Log.Warnings);
        Assert.InRange((solved.Landmark("7") - new Point3(x, y, 0)).Length, 0, 1e-6);
    }

    [Theory]
    [InlineData("EDGE_BEARING_SE2_XY 0 7 1 100")]
    [InlineData("EDGE_BEARING_SE2_XY 0 7 1 100\nEDGE_BEARING_SE2_XY 0 7 1.5 100")]
    [InlineData("EDGE_BEARING_SE2_XY 0 7 0 100\nEDGE_BEARING_SE2_XY 2 7 0 100")]
    [InlineData("EDGE_BEARING_SE2_XY 0 7 0.01 100\nEDGE_BEARING_SE2_XY 2 7 0.02 100")]
    [InlineData("EDGE_BEARING_SE2_XY 0 7 2 100\nEDGE_BEARING_SE2_XY 2 7 1 100")]
    [InlineData("EDGE_BEARING_SE2_XY 0 7 1 100\nEDGE_BEARING_SE2_XY 2 7 2 0")]
    public void A_landmark_whose_bearings_do_not_cross_is_left_out_with_a_warning(string bearings)
    {
        var solved = SolvedLog.Of(Path + bearings);

        Assert.StartsWith("log:3: warning: left out 1 landmark and ", Assert.Single(solved.Log.Warnings));
        Assert.Empty(solved.Map.MappedLandmarks);
        solved.AssertPose(2, new Pose2(2, 0, 0));
    }

    [Theory]
    [InlineData("VERTEX_XY 7 9 0\nFIX 7")]
    [InlineData("EDGE_PRIOR_XY 7 9 0 1e12 0 1e12")]
    public void One_bearing_of_a_known_landmark_counts(string held)
    {
        // The odometry says that the heading is 0, and the bearing, with three times the weight, that it is 0.2.
        var solved = SolvedLog.Of(
            $"FIX 0\nEDGE_SE2 0 1 1 0 0 1e10 0 0 1e10 0 100\nEDGE_BEARING_SE2_XY 1 7 -0.2 300\n{held}");

        solved.AssertPose(1, new Pose2(1, 0, 0.15));
    }

    [Fact]
    public void Bearings_cannot_be_associated_without_ids() =>
        Assert.Contains(
            "bearings", Assert.Throws<InputException>(() => SolvedLog.Read(SampleLogs.Bearings).WithoutIds()).Message);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_noisy_lap_reaches_the_optimum_of_a_dense_solve(int seed)
    {
        const int Poses = 16, Landmarks = 5;
        const double Sigma = 0.02, Weight = 1 / (Sigma * Sigma);
        var random = new Random(seed);
        var truth = Vector<double>.Build.Dense([
            .. Enumerable.Range(0, Poses)
                .SelectMany(i => new[] { 5 * double.Sin(0.3 * i), 5 - 5 * double.Cos(0.3 * i), 0.3 * i }),
            .. Enumerable.Range(0, Landmarks).SelectMany(i => new[] { 9 * double.Sin(i), 5 - 9 * double.Cos(i) })]);
        var measured = Readings(truth).Map(reading => Normal.Sample(random, reading, Sigma));
        var text = new StringBuilder();
        for (var pose = 1; pose < Poses; pose++)
            text.Append(Line(
                "EDGE_SE2", [pose - 1, pose, .. measured.SubVector(3 * pose, 3), Weight, 0, 0, Weight, 0, Weight]));
        for (var seen = 0; seen < Poses * Landmarks; seen++)
            text.Append(Line(
                "EDGE_BEARING_SE2_XY", seen / Landmarks, 100 + seen % Landmarks, measured[3 * Poses + seen], Weight));
        measured.ClearSubVector(0, 3);

        var best = GaussNewton(state => (Readings(state) - measured).Map(error => Angle.Wrap(error) / Sigma), truth);
        var solved = SolvedLog.Of(text.ToString());

        for (var pose = 0; pose < Poses; pose++)
            solved.AssertPose(pose, new Pose2(best[3 * pose], best[3 * pose + 1], best[3 * pose + 2]), within: 1e-4);

        // The first pose, each motion, and each landmark's bearing from each pose.
        static Vector<double> Readings(Vector<double> state)
        {
            List<double> readings = [state[0], state[1], state[2]];
            for (var at = 0; at < 3 * (Poses - 1); at += 3)
            {
                var dx = state[at + 3] - state[at];
                var dy = state[at + 4] - state[at + 1];
                var (sin, cos) = double.SinCos(state[at + 2]);
                readings.AddRange(cos * dx + sin * dy, cos * dy - sin * dx, state[at + 5] - state[at + 2]);
            }
            for (var at = 0; at < 3 * Poses; at += 3)
                for (var landmark = 3 * Poses; landmark < state.Count; landmark += 2)
                    readings.Add(
                        double.Atan2(state[landmark + 1] - state[at + 1], state[landmark] - state[at]) - state[at + 2]);
            return Vector<double>.Build.Dense([.. readings]);
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Bearings_close_a_loop_whose_drift_is_beyond_their_range(int seed)
    {
        const int Lap = 80, Poses = 100;
        const double Range = 4, Sigma = 0.01, TurnBias = 0.008, Weight = 1 / (Sigma * Sigma);
        var random = new Random(seed);
        var motion = new Pose2(1, 0, double.Tau / Lap);
        List<Pose2> truth = [Pose2.Identity];
        while (truth.Count < Poses)
            truth.Add(truth[^1] * motion);
        Point2[] landmarks = [.. truth.Take(Lap).Select(pose => pose.ToWorld(new(0.5, 6 * random.NextDouble() - 3)))];
        var text = new StringBuilder();
        foreach (var (step, pose) in truth.Index())
        {
            if (step > 0)
                text.Append(Line("EDGE_SE2", step - 1, step, 1, 0, motion.Heading + TurnBias, 400, 0, 0, 400, 0, 1000));
            // The middle of the lap has no landmarks to correct the odometry by.
            foreach (var (id, local) in landmarks
                .Take(Poses - Lap)
                .Select(pose.ToLocal)
                .Index()
                .Where(seen => seen.Item.Length < Range))
            {
                var bearing = Normal.Sample(random, double.Atan2(local.Y, local.X), Sigma);
                text.Append(Line("EDGE_BEARING_SE2_XY", step, 1000 + id, bearing, Weight));
            }
        }

        var solved = SolvedLog.Of(text.ToString());

        solved.AssertPose(Lap, truth[Lap], within: 0.1);
        Assert.DoesNotContain(solved.Factors, factor => factor.IsTemporaryPrior);
    }

    private static Vector<double> GaussNewton(Func<Vector<double>, Vector<double>> errors, Vector<double> state)
    {
        const double Step = 1e-6;
        for (var iteration = 0; iteration < 10; iteration++)
        {
            var columns = Matrix<double>.Build.DenseDiagonal(state.Count, Step).EnumerateColumns()
                .Select(step => (errors(state + step) - errors(state - step)) / (2 * Step));
            state -= Matrix<double>.Build.DenseOfColumnVectors(columns).QR().Solve(errors(state));
        }
        return state;
    }

    private static string Line(string tag, params double[] numbers) => $"{tag} {MapWriter.Join(numbers)}\n";
}
