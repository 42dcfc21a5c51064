using System.Diagnostics;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Ros.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Ros;

public sealed partial class NodeTests
{
    private const string Depot = "http://127.0.0.1:5090/v1/sites/depot", SiteKey = "open-sesame";

    [SkippableFact(typeof(NotSupportedException))]
    public async Task A_node_works_in_a_site_through_an_outage_and_starts_without_it()
    {
        Connect();
        var fleet = await StartFleetAsync();
        try
        {
            AskSite("PUT", "", "{}");
            AskSite("PUT", "/zones/spill", """{"kind":"keep-out","polygon":[[4,-1],[5,-1],[5,0],[4,0]]}""");
            await JoinSiteAsync();
            peer.Send("join");
            peer.SendLink("tf_static", default, "base_footprint", "laser", Mount);
            await PlayAsync(0, 60, step => SendWithTransform(step, Pose2.Identity));
            await UntilDiagnosedAsync("0|rub:_site|following");
            AskSite("PUT", "/zones/glass", """{"kind":"wall","polygon":[[8,-1],[8.2,-1],[8.2,0],[8,0]]}""");
            await node.UntilAsync("the wall", () => peer.On("map") is [.., var map] && CellAt(map, 8.1, -0.5) == '#');
            await node.UntilAsync("its mask", () => peer.On("keepout_filter_mask") is [.., var one] && HasZones(one));
            Assert.Equal('.', CellAt(peer.On("map")[^1], 4.5, -0.5));
            Assert.Equal(["map", "0", "/keepout_filter_mask", "0", "1"], peer.On("costmap_filter_info").Single().Words);

            Stop(fleet);
            await UntilDiagnosedAsync("1|rub:_site|out_of_reach");
            await PlayAsync(60, 100, step => SendWithTransform(step, Pose2.Identity));
            Assert.Equal(100, peer.On("pose").Count);
            Assert.Single(node.Log.Split('\n'), line => line.Contains("does not answer") && line.Contains("depot"));

            node.Dispose();
            node = null;
            var masks = peer.On("keepout_filter_mask").Count;
            await JoinSiteAsync();
            await node.UntilAsync("the mask, before any scan", () => peer.On("keepout_filter_mask").Count > masks);
            Assert.True(HasZones(peer.On("keepout_filter_mask")[^1]));
            await PlayAsync(100, 160, step => SendWithTransform(step, Pose2.Identity));
            Assert.Equal(StampOf(159), peer.On("pose")[^1].Stamp);
            Assert.All(peer.On("pose"), pose => Assert.InRange(ErrorOf(pose.PoseAt(2), StepOf(pose.Stamp)), 0, 0.1));

            fleet = await StartFleetAsync();
            await UntilDiagnosedAsync("0|rub:_site|following");
            await node.UntilAsync("its scans", () => (int)AskSite("GET", "")["contributors"][0]["lastStep"] > 150);
            var name = (string)AskSite("GET", "")["contributors"].AsArray().Single()["robot"];
            Assert.StartsWith($"{Environment.MachineName}-", name);
            Assert.Equal("depot", (string)Status(name)["site"]);
            Assert.DoesNotContain(SiteKey, node.Log);
        }
        finally
        {
            Stop(fleet);
        }

        static bool HasZones(Heard mask) =>
            (CellAt(mask, 4.5, -0.5), CellAt(mask, 8.1, -0.5), CellAt(mask, 6, -0.5)) == ('#', '#', '.');
    }

    [SkippableFact(typeof(NotSupportedException))]
    public async Task A_node_publishes_a_Nav2_map_and_is_found_at_its_start_without_driving()
    {
        Connect();
        await Cli.JsonAsync("replay", TestData.InRepository("samples/office.clf"), "--out", folder["m"]);
        node = await NodeProcess.StartAsync(
            network, peer, folder["store"], "--map", folder["m/map.yaml"], "--start", "5.3,-0.2,0.1");
        peer.Send("join");
        await node.UntilAsync("the map, before any scan", () => peer.On("map").Count > 0);
        AssertShowsTheOffice(peer.On("map")[0]);

        peer.SendLink("tf_static", default, "base_footprint", "laser", Mount);
        for (var step = 0; step < 100 && peer.On("pose").Count == 0; step++)
            await PlayAsync(step, step + 1, at =>
            {
                peer.SendLink("tf", StampOf(at), "odom", "base_footprint", Pose2.Identity);
                peer.SendScan(StampOf(at), "laser", Readings[20].Scan);
            });

        Assert.InRange(ErrorOf(peer.On("pose")[0].PoseAt(2), 20), 0, 0.1);
    }

    private static void Stop(Process process)
    {
        process.Kill();
        process.WaitForExit();
    }

    private async Task JoinSiteAsync() => node = await NodeProcess.StartAsync(
        network,
        peer,
        folder["store"],
        ["ROS_LOCALHOST_ONLY=1", "ROS_DISTRO=jazzy", $"RUB_SITE_KEY={SiteKey}"],
        ["--site", Depot, "--map-update-interval", "0.2", "--scan-timeout", "0"]);

    /// <summary>The site's service, in the test's own network.</summary>
    private async Task<Process> StartFleetAsync()
    {
        string[] command =
        [
            .. network.Prefix, "env", $"RUB_API_KEY={SiteKey}", Path.Join(AppContext.BaseDirectory, "rub"), "serve",
            "--data", folder["fleet"], "--urls", "http://127.0.0.1:5090", "--log-level", "error",
        ];
        var fleet = Process.Start(new ProcessStartInfo(command[0], command[1..]) { RedirectStandardOutput = true });
        Assert.StartsWith("Listening", await fleet.StandardOutput.ReadLineAsync());
        return fleet;
    }

    private JsonNode AskSite(string method, string route, string body = null) => JsonNode.Parse(network.Run(
    [
        "curl", "--noproxy", "*", "-fsS", "--retry", "5", "-X", method, "-H", $"Authorization: Bearer {SiteKey}",
        .. body is null ? [] : (string[])["-d", body], Depot + route,
    ]));
}
