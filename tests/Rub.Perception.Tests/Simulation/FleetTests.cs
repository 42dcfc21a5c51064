using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;
using Rub.Perception.Sites;

namespace Rub.Perception.Tests.Simulation;

public class FleetTests
{
    private static readonly Scenario Warehouse = ScenarioReader.Load("warehouse");

    [Fact]
    public void A_beam_meets_a_pallet_where_it_meets_its_four_walls()
    {
        var random = new Random(1);
        var pallet = new Pallet(new(3, -1), 1.2);
        var walls = new Building([]).WithBox(2.4, -1.6, 1.2, 1.2);

        for (var trial = 0; trial < 500; trial++)
        {
            var beam = new Pose2(2 * random.NextDouble(), -2 * random.NextDouble(), 2 * random.NextDouble() - 1);
            Assert.Equal(walls.RangeFrom(beam), pallet.RangeFrom(beam), 9);
        }
    }

    [Fact]
    public void A_shift_stocks_a_third_of_the_slots_anew()
    {
        var fleet = Warehouse.Fleet with { Stock = Warehouse.Fleet.Stock with { Filled = 1, ShiftSteps = 2 } };
        var floor = new LiveFloor(Warehouse.Indoors.FloorPlan, fleet, 1);
        var first = floor.Pallets;

        floor.Advance([]);
        Assert.Equal(first, floor.Pallets);
        floor.Advance([]);

        Assert.Equal(15, floor.Pallets.Except(first).Count());
        Assert.Equal(1, floor.Shift);
    }

    [Fact]
    public async Task Three_robots_draw_one_map()
    {
        var spec = new RobotSpec(Space.Planar) { Options = new() { Retain = Retention.Map } };
        var site = new LocalSite(Site.Found(null, null), spec);
        var fleet = new FleetLoop(ClosedLoop.Of(Warehouse) with { MaxSteps = 80 }, site);

        await fleet.RunAsync(_ => { }, default);

        Assert.InRange(fleet.Missions.SelectMany(mission => mission.AnswerErrors).Max(), 0, 0.1);
        Assert.Equal(0, fleet.Missions.Sum(mission => mission.LostAnswers + mission.World.Collisions));
        Assert.Equal(3, site.Site.Contributors.Count);
        Assert.All(site.Site.Contributors.Values, robot => Assert.Null(robot.LastRefusal));
        var grid = site.Site.Map.DrawGrid().Grid;
        Assert.All(Warehouse.Fleet.Starts, start => Assert.Equal(Occupancy.Free, grid.At(start.Position)));
    }

    [Theory]
    [InlineData("""  "robots": []  """, "robots must have from 1 to 100 starts")]
    [InlineData("""  "robots": [[2, 2, 0], [-5, 0, 0]]  """, "robots[1] puts the robot on a wall")]
    [InlineData("""  "robots": [[2, 2, 0]], "start": [2, 2, 0]  """, "start is for one robot")]
    [InlineData("""  "robots": [[2, 2, 0]], "stock": {"rows": [{"from": [1, 1], "slots": 2}]}  """, "to")]
    public void A_fleet_that_cannot_be_used_is_named(string keys, string complaint)
    {
        var json = $$"""{"floorPlan": "any", "targets": [[3, 3]], {{keys}}}""";

        var error = Assert.Throws<InputException>(
            () => ScenarioReader.Parse("fleet.json", json, _ => Warehouse.Indoors.FloorPlan));

        Assert.Contains(complaint, error.Message);
    }
}
