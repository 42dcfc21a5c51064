using Rub.Host.Tests.Support;
using Rub.Perception.Formats;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public class PublicLogTests
{
    /// <param name="cost">At GTSAM's optimum.</param>
    [SkippableTheory]
    [InlineData("graphs/intel.g2o", "", 22.5023)]
    [InlineData("graphs/intel.g2o", "--action constant-velocity", 22.5023)]
    [InlineData("graphs/kitti_00.g2o", "", 49.161)]
    [InlineData("graphs/manhattan.g2o", "", 1774.52)]
    [InlineData("graphs/parking-garage.g2o", "", 0.619345)]
    [InlineData("dialects/victoria-park.isam.txt", "--format isam", 3092.06)]
    public async Task A_replay_is_exact_and_converges_to_the_known_cost(string log, string flags, double cost)
    {
        var json = await Cli.JsonAsync(["replay", TestData.Public(log), "--converge", "--verify", "500",
            .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);

        Assert.InRange((double)json["verify"]["maxMeanDiff"], 0, 1e-6);
        Assert.Equal(cost, (double)json["convergedCost"], 1e-3 * cost);
    }

    [SkippableTheory]
    [InlineData("intel", "odometry")]
    [InlineData("intel", "constant-velocity")]
    [InlineData("dlr", "odometry")]
    [InlineData("dlr", "constant-velocity")]
    [InlineData("sphere2500", "odometry")]
    [InlineData("sphere2500", "constant-velocity")]
    public async Task Reuse_and_the_standard_update_write_the_same_trajectory(string graph, string action)
    {
        var log = TestData.Public($"graphs/{graph}.g2o");
        using var folder = new TempFolder();
        foreach (var method in new[] { "auto", "isam2" })
            await Cli.JsonAsync(
                "replay", log, "--no-settle", "--wildfire", "0", "--steps", "600", "--action", action, "--method",
                method, "--out", folder[method]);

        Assert.Equal(600, PosesLikeTheStandard(folder, "auto"));
    }

    [SkippableTheory]
    [InlineData("dlr", 400, 398)]
    [InlineData("victoria-park", 1500, 1550)]
    public async Task The_papers_four_methods_write_the_standard_trajectory(string graph, int steps, int keptMoreThan)
    {
        var log = TestData.Public($"graphs/{graph}.g2o");
        using var folder = new TempFolder();
        foreach (var method in new[] { "isam2", "otm", "otm-oo", "du", "du-oo" })
        {
            var json = await Cli.JsonAsync(
                "replay", log, "--no-lift", "--no-settle", "--wildfire", "0", "--steps", $"{steps}", "--method", method,
                "--out", folder[method]);
            if (method == "isam2")
                continue;
            Assert.Equal(steps, PosesLikeTheStandard(folder, method));
            Assert.InRange((int)json["reuse"]["kept"], keptMoreThan + 1, int.MaxValue);
        }
    }

    [SkippableTheory]
    [InlineData("graphs/cubicle.g2o", 5750, "repaired 5,021 information matrices")]
    [InlineData("mrclam7", 2344, "barcodes that Barcodes.dat lacks")]
    public async Task A_flawed_log_is_read_with_one_warning(string log, int poses, string warning)
    {
        var json = await Cli.JsonAsync("check", TestData.Public(log));

        Assert.Equal(poses, (int)json["poses"]);
        Assert.Contains(warning, (string)Assert.Single(json["warnings"].AsArray()));
    }

    private static int PosesLikeTheStandard(TempFolder folder, string method) =>
        TrajectoryFile.Read(folder[$"{method}/trajectory.tum"])
            .Zip(
                TrajectoryFile.Read(folder["isam2/trajectory.tum"]),
                (a, b) => (a.Pose.Position - b.Pose.Position).Length)
            .Count(gap => gap <= 1e-6);
}
