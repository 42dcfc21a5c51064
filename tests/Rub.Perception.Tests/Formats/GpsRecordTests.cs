using Rub.Math.Geometry;

namespace Rub.Perception.Tests.Formats;

public class GpsRecordTests
{
    private const string TenMetresAhead = "10 0 0 0 0 0 1 1 0 0 0 0 0 1 0 0 0 0 1 0 0 0 1e6 0 0 1e6 0 1e6";

    [Theory]
    [InlineData("EDGE_SE3_PRIORXYZ 1 14 8 4 3 0 0 1 0 1", 13, 4, 2)]
    [InlineData("EDGE_SE3_PRIORXY 1 14 8 3 0 1", 13, 4, 0)]
    [InlineData("EDGE_SE3_PRIORXY 1 18 0 2 1 2", 15, 1, 0)]
    public void A_fix_pulls_its_pose_by_its_weights(string fix, double x, double y, double z) =>
        SolvedLog.Of($"FIX 0\nEDGE_SE3:QUAT 0 1 {TenMetresAhead}\n{fix}")
            .AssertPose(1, new Pose3(new(x, y, z), Rotation3.Identity));

    [Fact]
    public void Fixes_without_heights_place_and_turn_a_distant_map_but_do_not_tilt_it()
    {
        // The fixes are 7 m apart, which a tilted map could fit exactly.
        var solved = SolvedLog.Of($"""
            VERTEX_SE3:QUAT 0 0 0 5 0 0.01 0 1
            EDGE_SE3:QUAT 0 1 {TenMetresAhead}
            EDGE_SE3_PRIORXY 0 500000 4000000 1 0 1
            EDGE_SE3_PRIORXY 1 500000 4000007 1 0 1
            """);

        // Each fix gives way by 1 m. The pitch lowers pose 0 by 0.01 m as it slides 0.5 m from its guess, and pose 1 by
        // 0.2 m more.
        Assert.Contains("no heights", Assert.Single(solved.Log.Warnings));
        Assert.InRange((solved.Pose(0).Position - new Point3(500000, 3999999, 4.99)).Length, 0, 0.01);
        Assert.InRange((solved.Pose(1).Position - new Point3(500000, 4000008, 4.79)).Length, 0, 0.01);
    }

    [Fact]
    public void Too_few_fixes_to_turn_the_map_by_are_not_dragged_towards_the_first_vertex()
    {
        var solved = SolvedLog.Of(
            $"EDGE_SE3:QUAT 0 1 {TenMetresAhead}\nEDGE_SE3_PRIORXYZ 1 500000 4000000 30 1 0 0 1 0 1");

        Assert.InRange((solved.Pose(1).Position - new Point3(500000, 4000000, 30)).Length, 0, 1e-6);
    }
}
