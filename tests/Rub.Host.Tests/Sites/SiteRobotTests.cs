using System.Text.Json.Nodes;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Simulation;
using static Rub.Host.Tests.Sites.SiteFloor;

namespace Rub.Host.Tests.Sites;

public class SiteRobotTests(TestService service) : IClassFixture<TestService>
{
    [Theory]
    [InlineData("""{"site":"nowhere"}""", "site")]
    [InlineData("""{"site":"a/b"}""", "site")]
    [InlineData("""{"site":"SITE","map":"other"}""", "map")]
    [InlineData("""{"site":"SITE","extend":true}""", "extend")]
    [InlineData("""{"site":"SITE","contribute":false}""", "contribute")]
    [InlineData("""{"site":"SITE","pose":[0,0,0,0,0,0,1],"sigmas":[1,1,1,1,1,1]}""", "site")]
    [InlineData("""{"pose":[0,0,0],"sigmas":[1,1,1],"contribute":true}""", "contribute")]
    public async Task A_robot_that_cannot_work_in_the_site_is_refused(string body, string field)
    {
        var site = await service.NewSiteAsync();

        var answer = await service.PutAsync("v1/robots/refused", body.Replace("SITE", site));

        Assert.Equal((422, field), (answer.Status, (string)answer.Json["field"]));
        Assert.Equal(404, (await service.GetAsync("v1/robots/refused")).Status);
    }

    [Fact]
    public async Task What_one_robot_maps_another_finds_itself_in_also_after_a_restart()
    {
        await using var own = new TestService();
        await own.InitializeAsync();
        await own.PutAsync("v1/sites/depot", "{}");
        var first = await own.PutAsync("v1/robots/first", """{"site":"depot"}""");
        await own.DriveAsync("v1/robots/first", Drive, ..);
        // What it has not sent yet is found again once it is loaded.
        await own.StopAsync();
        await own.InitializeAsync();
        var repeat = await own.PutAsync("v1/robots/first", """{"site":"depot"}""");
        await own.UntilAsync("v1/sites/depot", site => LastStepOf(site) >= Drive.Path.Count - 3);

        var drive = new LaserDrive([.. Drive.Path.Skip(5)], Seed: 3);
        var second = await own.PutAsync("v1/robots/second", """{"site":"depot","contribute":false}""");
        var last = await own.DriveAsync("v1/robots/second", drive, .., pauseMs: 40);

        Assert.Equal([0, 0, 0], first.Numbers("pose"));
        Assert.Equal((200, first.Text), (repeat.Status, repeat.Text));
        Assert.Equal((true, false), ((bool)second.Json["lost"], (bool)last["lost"]));
        Assert.InRange(Distance(last["pose"], drive.Path[^1]), 0, 0.1);
        var depot = (await own.GetAsync("v1/sites/depot")).Json;
        Assert.Equal(["first", "second"], depot["robots"].AsArray().GetValues<string>());
        Assert.Equal(("first", 0), ((string)depot["contributors"].AsArray().Single()["robot"], Refused(depot)));
        var status = (await own.GetAsync("v1/robots/first")).Json;
        Assert.Equal(("depot", "following"), ((string)status["site"], (string)status["membership"]["state"]));
        Assert.Equal((int)depot["contributors"][0]["accepted"], (int)status["membership"]["accepted"]);
        Assert.Contains("""{"id":"second","site":"depot"}""", (await own.GetAsync("v1/robots")).Text);

        static int Refused(JsonNode site) => (int)site["contributors"][0]["refused"];
    }

    [Fact]
    public async Task A_plan_goes_to_a_place_that_was_named_just_before_it()
    {
        var site = await service.NewSiteAsync();
        var robot = await service.NewRobotAsync(body: $$"""{"site":"{{site}}"}""");
        await service.DriveAsync(robot, Drive, ..10);

        foreach (var x in (int[])[5, 6, 7])
        {
            await service.PutAsync($"v1/sites/{site}/places/dock", $$"""{"pose":[{{x}},0,0]}""");
            var plan = await service.PostAsync($"{robot}/plan", """{"goal":"dock"}""");
            Assert.InRange(Distance(plan.Json["path"].AsArray()[^1], new(x, 0, 0)), 0, 0.1);
        }
        var unknown = await service.PostAsync($"{robot}/plan", """{"goal":"moon"}""");
        var siteless = await service.PostAsync($"{await service.NewRobotAsync()}/plan", """{"goal":"dock"}""");
        Assert.All([unknown, siteless], plan => Assert.Equal((422, "goal"), (plan.Status, (string)plan.Json["field"])));
    }

    [Fact]
    public async Task A_robot_works_on_when_its_site_is_deleted_and_follows_the_next_of_that_name()
    {
        var site = await service.NewSiteAsync();
        var robot = await service.NewRobotAsync(body: $$"""{"site":"{{site}}"}""");
        await service.DriveAsync(robot, Drive, ..10);

        await service.DeleteAsync($"v1/sites/{site}");
        var last = await service.DriveAsync(robot, Drive, 10..20);

        Assert.InRange(Distance(last["pose"], Drive.Path[19]), 0, 0.1);
        await service.UntilAsync(robot, status => (string)status["membership"]["state"] == "deleted");
        Assert.Contains("""{"sensor":"site","problem":"deleted""", (await service.GetAsync(robot)).Text);
        Assert.Equal(200, (await service.PutAsync(robot, $$"""{"site":"{{site}}"}""")).Status);
        await service.PutAsync($"v1/sites/{site}", "{}");
        await service.UntilAsync($"v1/sites/{site}", status => LastStepOf(status) >= 18);
        Assert.Equal<byte?>(254, (await service.ImageAsync($"v1/sites/{site}/map"))(0.5, 0));
    }

    [Fact]
    public async Task A_plan_obeys_a_zone_that_was_drawn_or_removed_just_before_it()
    {
        const string Goal = """{"goal":[7,0]}""";
        const string Spill = """{"kind":"keep-out","polygon":[[6,-1],[8,-1],[8,1],[6,1]]}""";
        var site = await service.NewSiteAsync();
        var robot = await service.NewRobotAsync(body: $$"""{"site":"{{site}}"}""");
        await service.DriveAsync(robot, Drive, ..10);

        await service.PutAsync($"v1/sites/{site}/zones/spill", Spill);
        var barred = await service.PostAsync($"{robot}/plan", Goal);
        await service.DeleteAsync($"v1/sites/{site}/zones/spill");
        var open = await service.PostAsync($"{robot}/plan", Goal);

        Assert.Equal(("no-way", 200), (barred.Code, open.Status));
    }

    [Fact]
    public async Task An_idle_site_leaves_memory_after_its_robot_has_sent_all()
    {
        await using var own = new TestService { Settings = { ["RUB_PASSIVATE_AFTER"] = "200ms" } };
        await own.InitializeAsync();
        var site = await own.NewSiteAsync();
        await own.DriveAsync(await own.NewRobotAsync(body: $$"""{"site":"{{site}}"}"""), Drive, ..10);

        await Wait.UntilAsync("the site has taken a submap, and has left", async () =>
        {
            var metrics = (await own.GetAsync("metrics")).Text;
            return Prometheus.Sum(metrics, "rub_site_contributions_total", "accepted") > 0
                && Prometheus.Sum(metrics, "rub_sites_loaded") + Prometheus.Sum(metrics, "rub_robots_loaded") == 0;
        });

        Assert.InRange(LastStepOf((await own.GetAsync($"v1/sites/{site}")).Json), 8, 10);
    }

    private static int LastStepOf(JsonNode site) =>
        site["contributors"].AsArray().Select(one => (int)one["lastStep"]).FirstOrDefault();
}
