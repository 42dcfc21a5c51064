using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Laser;

public class MatchingTests
{
    private static readonly Building Corridor = new Building([]).With(-100, -1, 100, -1).With(-100, 1, 100, 1);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_tile_of_scores_is_the_plain_sum_at_each_shift(int seed)
    {
        var random = new Random(seed);
        var grid = new LikelihoodField(
            [.. Enumerable.Range(0, 3000).Select(_ => new Surfel(Within(4), Vector2.Zero))], 0.1f);
        // Some are beyond the grid, and the dense ones would overflow a byte.
        var points = Enumerable.Range(0, 300).Select(_ => grid.Raster.Locate(Within(7)))
            .Select(at => (Column: (int)float.Floor(at.X), Row: (int)float.Floor(at.Y))).ToArray();
        var totals = new ushort[LikelihoodField.Tile * LikelihoodField.Tile];

        grid.Score(points, (-5, -11), totals);

        Assert.Equal(
            Enumerable.Range(0, totals.Length).Select(shift => points.Sum(point =>
                grid[point.Column - 5 + shift % LikelihoodField.Tile, point.Row - 11 + shift / LikelihoodField.Tile])),
            totals.Select(total => (int)total));
        Assert.InRange(totals.Max(), 256, int.MaxValue);

        Vector2 Within(float metres) => metres * new Vector2(2 * random.NextSingle() - 1, 2 * random.NextSingle() - 1);
    }

    [Fact]
    public void Passing_over_far_points_changes_no_score_above_the_floor()
    {
        var random = new Random(3);
        var grid = new LikelihoodField(
            [.. Enumerable.Range(0, 20).Select(_ => new Surfel(new(Metres(), Metres()), Vector2.Zero))], 0.1f);
        var points = Enumerable.Range(0, 40).Select(_ => (random.Next(200), random.Next(200))).ToArray();
        var (all, near) = (new ushort[256], new ushort[256]);
        var skipped = 0;

        for (var trial = 0; trial < 500; trial++)
        {
            var corner = (random.Next(-150, 150), random.Next(-150, 150));
            grid.Score(points, corner, all);
            if (grid.TryScore(points, corner, floor: 20, near))
                Assert.Equal(all, near);
            else
            {
                Assert.InRange(all.Max(), 0, 20);
                skipped++;
            }
        }

        Assert.InRange(skipped, 50, 450);

        float Metres() => 20 * random.NextSingle();
    }

    [Fact]
    public void A_point_finds_the_side_of_a_thin_wall_that_faces_it()
    {
        var sides = Enumerable.Range(0, 40).SelectMany(at =>
            new Surfel[] { new(new(0.05f * at, 0), -Vector2.UnitY), new(new(0.05f * at, 0.1f), Vector2.UnitY) });
        var surfaces = new SurfelIndex([.. sides]);

        Assert.Equal(0.08, surfaces.FindNearest(new(1, 0.08f), -Vector2.UnitY).Value.Offset.Y, 1e-5);
        Assert.Equal(-0.02, surfaces.FindNearest(new(1, 0.08f), Vector2.UnitY).Value.Offset.Y, 1e-5);
        Assert.Null(surfaces.FindNearest(new(1, 0.4f), Vector2.UnitY));
        Assert.Null(surfaces.FindNearest(new(1e9f, float.NaN), Vector2.Zero));
    }

    [Fact]
    public void Correlation_and_refinement_find_a_pose_that_is_far_from_its_guess()
    {
        Pose2 first = new(5, 0, 0), second = new(5.6, -0.45, -0.3);
        var map = new ReferenceMap([new(ScanAt(Building.Office, first, 1), first)]);
        var cloud = SurfelCloud.Of(ScanAt(Building.Office, second, 2));

        var peak = CorrelativeMatcher.FindPeaks(map.Fine, cloud, new(first, 0.75, 0.35), maxCount: 1).Single();
        var match = PointToLineIcp.Align(map.Index, cloud, peak.Pose, PosePrior.Loose(peak.Pose));

        Assert.True(match.Pose.IsNear(second, 0.01, 0.002), $"{match.Pose}");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    public void A_corridor_constrains_only_across_itself(double heading)
    {
        var covariance = CovarianceIn(Corridor, new(0.3, 0.2, heading));
        var along = new Point3(double.Cos(heading), -double.Sin(heading), 0);
        var across = new Point3(double.Sin(heading), double.Cos(heading), 0);

        Assert.InRange(double.Sqrt(along.Dot(covariance * along)), 10, double.MaxValue);
        // Given the place along it, which a wall's least slant would otherwise pass on.
        Assert.InRange(1 / double.Sqrt(across.Dot(covariance.InverseSymmetric * across)), 0, 0.01);
    }

    [Fact]
    public void A_corridor_with_an_end_constrains_along_itself_too() =>
        Assert.InRange(CovarianceIn(Corridor.With(6, -1, 6, 1), new(0.3, 0.2, 0)).TranslationSigma, 0, 0.03);

    [Fact]
    public void The_middle_of_a_round_room_says_nothing_of_the_heading()
    {
        var room = new Building([]).With(
            [
                .. Enumerable.Range(0, 721)
                    .SelectMany(at => new[] { 4 * double.CosPi(at / 360.0), 4 * double.SinPi(at / 360.0) }),
            ]);

        Assert.InRange(CovarianceIn(room, Pose2.Identity).RotationSigma, 1, double.MaxValue);
    }

    [Fact]
    public void A_match_is_never_surer_than_its_errors_warrant_nor_absurdly_less_so()
    {
        var path = LaserTestRobot.Laps(stride: 0.5).Path;
        var squares = path.Zip(path.Skip(1)).Select((pair, seed) =>
        {
            var map = new ReferenceMap([new(ScanAt(Building.Office, pair.First, 2 * seed), pair.First)]);
            var cloud = SurfelCloud.Of(ScanAt(Building.Office, pair.Second, 2 * seed + 1));
            var match = PointToLineIcp.Align(
                map.Index, cloud, pair.Second * new Pose2(0.03, -0.03, 0.01), PosePrior.Loose(pair.Second));
            var error = match.Pose.ErrorTo(pair.Second);
            return error.Dot(match.Information * error) / 3;
        }).ToList();

        // This laser is four times better than a point is taken to be,
        // which allows for the errors that real neighbours share.
        Assert.InRange(squares.Average(), 0.5 / 16, 1);
    }

    private static FilteredScan ScanAt(Building building, Pose2 pose, int seed) =>
        FilteredScan.Of(new LaserDrive([pose], seed) { World = _ => building }.Readings().Single().Scan);

    private static Matrix3 CovarianceIn(Building building, Pose2 pose)
    {
        var map = new ReferenceMap([new(ScanAt(building, Pose2.Identity, 1), Pose2.Identity)]);
        return PoseUncertainty.CovarianceOf(
            PointToLineIcp.Align(
                map.Index, SurfelCloud.Of(ScanAt(building, pose, 2)), pose, PosePrior.Loose(pose)).Information);
    }
}
