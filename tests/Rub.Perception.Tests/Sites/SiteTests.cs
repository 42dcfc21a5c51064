using Google.Protobuf;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Persistence;
using Rub.Perception.Simulation;
using Rub.Perception.Sites;
using static Rub.Perception.Tests.Sites.TestSite;

namespace Rub.Perception.Tests.Sites;

public class SiteTests
{
    private static readonly Building WithCrate = Building.Office.WithBox(12, -1.5, 1, 0.6);

    [Fact]
    public void What_one_robot_finds_changed_is_in_the_map_and_goes_when_another_finds_it_gone()
    {
        var site = new TestSite(Office);

        site.Drive("a", Corridor with { World = _ => WithCrate });
        var withCrate = site.IsOccupiedNear(12.5, -0.9);
        site.Drive("b", Corridor with { Seed = 3 });

        Assert.True(withCrate);
        Assert.False(site.IsOccupiedNear(12.5, -0.9));
        Assert.True(site.IsOccupiedNear(12.5, -1.5));
        Assert.All(site.Site.Contributors.Values, robot => Assert.Equal(0, robot.Refused));
    }

    [Fact]
    public void An_empty_site_is_mapped_by_its_first_robot_whose_own_scans_are_not_its_map()
    {
        var site = new TestSite(null);

        var first = site.Drive("a", Lap);
        var second = site.Drive("b", Corridor);

        Assert.Null(first.Scans.Map.Saved);
        Assert.False(second.IsLost);
        Assert.InRange((second.Slam.Pose.AsPose2().Position - Corridor.Path[^1].Position).Length, 0, 0.05);
        Assert.InRange(site.ShareOffWalls(Building.Office), 0, 0.01);
    }

    [Fact]
    public void A_closure_on_new_ground_moves_the_scans_that_were_sent_and_the_places_among_them()
    {
        // A laser this short loses the walls' ends, so the wheels' error bends the lap until it closes.
        var drive = Lap with { Laser = Lap.Laser with { RangeMax = 2.5 }, RangeSigma = 0.02 };
        var site = new TestSite(null);
        const int Taught = 200;
        var before = Pose2.Identity;

        var robot = site.Drive("a", drive, afterStep: step =>
        {
            if (step != Taught)
                return;
            before = Newest().Pose;
            site.Site = site.Site.Apply(new PlaceChanged("dock", before));
        });

        var after = site.Site.Scans.Survey.Values.Where(scan => scan.Scan.Step <= Taught).MaxBy(scan => scan.Scan.Step);
        Assert.True((after.Pose.Position - before.Position).Length > 0.05, "the lap must have drifted");
        Assert.InRange((site.Site.Places["dock"].Position - after.Pose.Position).Length, 0, 1e-6);
        Assert.Null(Contribution.Next(robot, site.Site, flush: true));

        SiteScan Newest() => site.Site.Scans.Survey.Values.MaxBy(scan => scan.Scan.Step);
    }

    [Fact]
    public void A_laser_that_is_turned_by_ten_degrees_does_not_spoil_the_map()
    {
        var site = new TestSite(Office);

        site.Drive("turned", Lap.With(new() { Laser = new() { Yaw = double.DegreesToRadians(10) } }));

        Assert.True(site.Site.Contributors["turned"].Accepted > 5);
        Assert.InRange(site.ShareOffWalls(Building.Office), 0, 0.01);
    }

    [Theory]
    [InlineData(0.5, 0.3, 0)]
    [InlineData(0, 0, 0.17)]
    [InlineData(3, 0, 0)]
    [InlineData(0, 10, 0)]
    [InlineData(20, 10, double.Pi)]
    [InlineData(100, 100, 1)]
    public void Submaps_of_a_robot_that_is_sure_of_a_wrong_place_are_refused(double x, double y, double heading)
    {
        var site = new TestSite(Office);
        var before = site.MapBytes();

        var verdicts = Claims("wrong", Corridor, truth => new Pose2(x, y, heading) * truth).Select(site.Send).ToList();

        Assert.All(verdicts, judged => Assert.NotNull(judged.Refusal));
        Assert.Equal(verdicts.Count, site.Site.Contributors["wrong"].Refused);
        Assert.Equal(before, site.MapBytes());
    }

    [Fact]
    public void Submaps_of_another_building_are_refused()
    {
        var hall = new Building([]).WithBox(-3, -4, 27, 9).WithBox(4, 2, 1, 1).WithBox(12, -3, 2, 1);
        var site = new TestSite(Office);

        var verdicts = Claims("foreign", Corridor with { World = _ => hall }, truth => truth).Select(site.Send);

        Assert.All(verdicts, judged => Assert.NotNull(judged.Refusal));
    }

    [Fact]
    public void A_robot_that_is_told_a_wrong_place_adds_nothing_there()
    {
        var site = new TestSite(Office);

        site.Drive("wrong", Lap, start: new(18, 10, double.Pi));

        Assert.InRange(site.ShareOffWalls(Building.Office), 0, 0.01);
    }

    [Fact]
    public void Taking_a_robot_back_gives_the_map_without_it()
    {
        TestSite with = new(Office), without = new(Office);
        var crate = Corridor with { World = _ => WithCrate };
        var start = Corridor with { Path = [.. Corridor.Path.Take(30)] };
        (string, LaserDrive)[] visits = [("a", Corridor), ("b", crate), ("c", start), ("b", crate with { Seed = 5 })];
        foreach (var (name, drive) in visits)
            foreach (var claim in Claims(name, drive, truth => truth))
                foreach (var site in name == "b" ? [with] : new[] { with, without })
                    site.Send(claim);
        Assert.NotEqual(without.MapBytes(), with.MapBytes());

        with.Site = with.Site.Apply(new TakenBack("b", 0));

        Assert.Equal(without.MapBytes(), with.MapBytes());
        Assert.Equal(with.Site.Version, with.Site.RedrawnAt);
    }

    [Fact]
    public void Taking_back_since_a_version_leaves_the_earlier_part()
    {
        var site = new TestSite(Office);
        site.Drive("a", Corridor with { World = _ => WithCrate });
        var (version, before) = (site.Site.Version, site.MapBytes());
        var robot = site.Drive("a", Corridor with { Seed = 3 });

        site.Site = site.Site.Apply(new TakenBack("a", version));

        Assert.Equal(before, site.MapBytes());
        Assert.Null(Contribution.Next(robot, site.Site, flush: true));
    }

    [Fact]
    public void A_robot_catches_up_after_an_outage_and_a_repeat_changes_nothing()
    {
        var site = new TestSite(Office) { IsInReach = false };
        var robot = site.Drive("a", Lap with { World = _ => WithCrate });
        Assert.Equal(1, site.Site.Version);

        site.IsInReach = true;
        site.Exchange(robot);

        Assert.True(site.IsOccupiedNear(12.5, -0.9));
        Assert.All(site.Sent, sent => Assert.True(site.Site.Has(sent)));
        Assert.Equal(site.Sent.Count, site.Site.Contributors["a"].Accepted);
    }

    [Fact]
    public void The_number_of_scans_is_bounded_by_the_floor()
    {
        var site = new TestSite(Office);
        List<int> counts = [];

        for (var visit = 0; visit < 8; visit++)
        {
            var drive = Corridor with { Seed = visit, World = _ => visit % 2 == 0 ? WithCrate : Building.Office };
            foreach (var claim in Claims($"robot {visit}", drive, truth => truth))
                site.Send(claim);
            counts.Add(site.Site.Scans.All.Count());
        }

        Assert.Equal(counts[5], counts[^1]);
        Assert.InRange(site.Site.ScanCount - Office.Scans.Length, 1, 2 * counts[0]);
    }

    [Fact]
    public void A_site_and_its_changes_read_back_whole()
    {
        var site = new TestSite(null);
        site.Drive("a", Corridor);
        site.Drive("b", Corridor with { Seed = 3, World = _ => WithCrate });
        SiteChange[] changes =
        [
            new PlaceChanged("dock", new(1, 2, 0.5)),
            new PlaceChanged("gone", new(0, 0, 0)),
            new PlaceChanged("gone", null),
            new ZoneChanged("stairs", new(ZoneKind.Wall, [new(0, 0), new(1, 0), new(1, 1)])),
            .. Claims("c", Corridor, truth => truth).Select(claim => ContributionJudge.Judge(site.Site, claim)),
            new TakenBack("b", 0),
        ];
        var copy = new TestSite(null) { Site = StoredSite.Parser.ParseFrom(site.Site.Encode().ToByteArray()).Decode() };

        foreach (var change in changes)
        {
            site.Site = site.Site.Apply(change);
            copy.Site = copy.Site.Apply(change.Encode().Decode());
        }

        Assert.Equal(site.MapBytes(), copy.MapBytes());
        Assert.Equal(site.Site.Version, copy.Site.Version);
        Assert.Equal(["dock"], copy.Site.Places.Keys);
        Assert.Equal(site.Site.Zones["stairs"].Polygon.ToArray(), copy.Site.Zones["stairs"].Polygon);
        Assert.Equal(site.Site.Encode().Contributors, copy.Site.Encode().Contributors);
    }

    [Fact]
    public void A_contribution_that_is_no_submap_is_invalid()
    {
        var claim = Claims("a", Corridor, truth => truth).First();
        Action<StoredContribution>[] damages =
        [
            stored => stored.Source = null,
            stored => stored.Scans[3].Step = 0,
            stored => stored.Scans[3].Pose[0] = 500,
            stored => stored.Scans[3].Pose[1] = double.NaN,
            stored => stored.Scans[3].Outline = null,
            stored => stored.Scans.Add(stored.Scans[0]),
        ];

        Assert.Equal(claim.Scans.Length, claim.Encode().Decode().Scans.Length);
        Assert.All(damages, damage =>
        {
            var stored = claim.Encode();
            damage(stored);
            Assert.Throws<InvalidDataException>(() => stored.Decode());
        });
    }
}
