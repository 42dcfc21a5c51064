using System.Diagnostics.Metrics;
using System.Net;
using System.Net.Sockets;
using Akka.Configuration;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;
using Rub.Actors.Fleet;
using Rub.Actors.Storage.Sqlite;
using Rub.Actors.Wire;
using Rub.Host.Commands;
using Rub.Host.Ros;
using Rub.Host.Ros.Sites;
using Rub.Host.Settings;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Sites;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Ros;

/// <summary>The node's robot in a site of another service on loopback, without DDS.</summary>
public sealed class NodeSiteTests : IAsyncLifetime, IDisposable
{
    private const string Key = "open-sesame", Depot = "v1/sites/depot";

    private readonly TestService fleet = new() { Settings = { ["RUB_API_KEY"] = Key } };
    private readonly TempFolder folder = new();
    private readonly Meter meter = new("test");
    private string url;
    private SqliteStore store;
    private WebApplication node;

    private NodeSite Site => node.Services.GetRequiredService<NodeSite>();

    private FleetGateway Gateway => node.Services.GetRequiredService<FleetGateway>();

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        await StopNodeAsync();
        await fleet.DisposeAsync();
    }

    public void Dispose()
    {
        meter.Dispose();
        folder.Dispose();
    }

    [Fact]
    public async Task A_new_robot_starts_from_the_kept_site_while_that_is_away_and_then_catches_up()
    {
        await FoundAsync();
        await fleet.PutAsync($"{Depot}/zones/spill", SiteFloor.Square);
        await StartNodeAsync();
        await UntilAsync("the site is fetched", () => Site.Fault is null);
        await StopNodeAsync();
        await fleet.StopAsync();

        await StartNodeAsync();
        var grids = new SiteGrids(Site, Gateway, "rover");
        var (map, mask) = (await grids.DrawAsync(default)).Value;
        Assert.Equal((0, 100, 0), (CellAt(map, 5, 0.5), CellAt(mask, 5, 0.5), CellAt(mask, 3, 0.5)));
        Assert.NotEqual(0, CellAt(map, 20, 7));
        var robot = await LoadAsync(new() { Robot = "rover", Start = OfficeLog.Drive.Path[20] });
        await NodeRobotTests.FindAsync(robot, first: 20, last: 20);
        for (var step = 21; step < 110; step++)
            await robot.StepAsync(NodeRobotTests.Fed(step), default);
        Assert.Equal(DiagnosticLevel.Warn, Site.Diagnose().Level);
        Assert.Equal(0, CellAt((await grids.DrawAsync(default)).Value.Map, 20, 7));

        await fleet.InitializeAsync();
        await UntilAsync(
            "the site has the new ground",
            () => Site.Copy.Site.Map.Scans.Any(scan => OfficeLog.Distance(scan.Pose, 20, 7) < 1));
        Assert.Equal("rover", (string)(await fleet.GetAsync(Depot)).Json["contributors"][0]["robot"]);
        Assert.Equal(DiagnosticLevel.Ok, Site.Diagnose().Level);
        Assert.Equal(0, CellAt((await grids.DrawAsync(default)).Value.Map, 20, 7));
    }

    [Fact]
    public async Task After_its_last_step_a_robot_goes_on_in_the_site()
    {
        const int Last = 30;
        await FoundAsync();
        await StartNodeAsync();
        await UntilAsync("the site is fetched", () => Site.Fault is null);
        var drops = new DropCounter(meter, NullLogger.Instance);
        var settings = new NodeSettings { Start = OfficeLog.Drive.Path[0] };
        var robot = new NodeRobot(Gateway, settings, drops, NullLogger.Instance, Site) { LastStep = Last };
        await robot.LoadAsync(default);
        for (var step = 0; step <= Last; step++, await Task.Delay(20))
            await robot.StepAsync(NodeRobotTests.Fed(step), default);

        var first = await robot.StepAsync(NodeRobotTests.Fed(Last + 1), default);

        Assert.Equal(0, first.Step);
        var pose = first.Pose.Items;
        Assert.InRange(OfficeLog.Distance(OfficeLog.Drive.Path[Last], pose[0], pose[1]), 0, 0.1);
        await NodeRobotTests.FindAsync(await LoadAsync(new()), first: Last + 1, last: Last + 1);
        Assert.Equal("depot", (await Gateway.AskAsync(new() { Robot = "robot", Status = new() })).Status.Site);
    }

    [Fact]
    public async Task A_node_with_a_wrong_key_and_a_damaged_copy_has_no_map_and_says_why()
    {
        await FoundAsync();
        File.WriteAllText(SiteSettings.Of(url, null, folder.Path).CacheFile, "half a file");
        await StartNodeAsync(key: "guess");
        var drops = new DropCounter(meter, NullLogger.Instance);
        var robot = await LoadAsync(new(), drops);

        await UntilAsync("it is refused", () => Site.Fault.Contains("RUB_SITE_KEY"));

        Assert.Null(await robot.StepAsync(NodeRobotTests.Fed(0), default));
        Assert.Equal(1, drops.CountOf("scan", DropCause.Refused));
        Assert.Equal(DiagnosticLevel.Error, Site.Diagnose().Level);
        Assert.DoesNotContain("guess", Site.Diagnose().Message);
    }

    [Fact]
    public async Task A_site_that_was_empty_when_it_last_answered_places_no_new_robot()
    {
        await FoundAsync("{}");
        await StartNodeAsync();
        await UntilAsync("the site is fetched", () => Site.Fault is null);
        await fleet.StopAsync();
        await UntilAsync("the site is away", () => Site.Fault is not null);
        var robot = await LoadAsync(new() { Start = new(7, 8, 1) });

        Assert.Null(await robot.StepAsync(NodeRobotTests.Fed(0), default));

        await fleet.InitializeAsync();
        await UntilAsync("the site is back", () => Site.Fault is null);
        var first = await robot.StepAsync(NodeRobotTests.Fed(1), default);
        Assert.Equal([7, 8, 1], first.Pose.Items.Select(number => double.Round(number, 6)));
        Assert.False(first.Lost);
    }

    [Fact]
    public async Task A_robot_that_is_not_in_the_site_is_refused_at_the_start()
    {
        await FoundAsync();
        await StartNodeAsync();
        var drops = new DropCounter(meter, NullLogger.Instance);
        await new NodeRobot(Gateway, new(), drops, NullLogger.Instance).StepAsync(NodeRobotTests.Fed(0), default);

        var refusal = await Assert.ThrowsAsync<Rub.Perception.InputException>(() => LoadAsync(new()));

        Assert.Contains("was not created in site 'depot'", refusal.Message);
    }

    [Fact]
    public async Task A_redirect_is_not_followed()
    {
        using TcpListener redirecting = new(IPAddress.Loopback, 0), other = new(IPAddress.Loopback, 0);
        redirecting.Start();
        other.Start();
        var settings = SiteSettings.Of($"http://{redirecting.LocalEndpoint}/{Depot}", Key, folder.Path);
        using var connection = new HttpSiteConnection(settings);

        var asking = connection.ChangesAsync("depot", null, wait: false, default);
        using var client = await redirecting.AcceptSocketAsync();
        await client.ReceiveAsync(new byte[4096]);
        await client.SendAsync(System.Text.Encoding.ASCII.GetBytes(
            $"HTTP/1.1 307 Elsewhere\r\nLocation: http://{other.LocalEndpoint}/\r\nContent-Length: 0\r\n\r\n"));

        Assert.Contains("redirects", (await Assert.ThrowsAsync<IOException>(() => asking)).Message);
        Assert.False(other.Pending());
    }

    [Theory]
    [InlineData("a site's own URL", "--site", "http://127.0.0.1:5080")]
    [InlineData("a site's own URL", "--site", "http://127.0.0.1:5080/v1/sites/")]
    [InlineData("a site's own URL", "--site", "depot")]
    [InlineData("RUB_SITE_KEY", "--site", "http://me:secret@127.0.0.1:5080/v1/sites/depot")]
    [InlineData("leave --map", "--site", "http://127.0.0.1:5080/v1/sites/depot", "--map", "map.rub")]
    [InlineData("add --site", "--no-contribute")]
    [InlineData("add --map", "--start", "1,2,3")]
    public void Flags_that_cannot_be_used_are_refused(string cause, params string[] flags)
    {
        var refusal = Assert.Throws<Rub.Perception.InputException>(() => Read(["--data", folder.Path, .. flags]));

        Assert.Contains(cause, refusal.Message);
        Assert.DoesNotContain("secret", refusal.Message);
    }

    [Fact]
    public void Each_data_folder_keeps_a_name_of_its_own_in_the_fleet()
    {
        string[] site = ["--site", "https://127.0.0.1/rub/v1/sites/hall%20%232/"];

        var first = Read([.. site, "--data", folder["a"]]);

        Assert.Equal(("https://127.0.0.1/rub/", "hall #2"), (first.Site.Server.AbsoluteUri, first.Site.Name));
        Assert.Equal(first.Robot, Read([.. site, "--data", folder["a"]]).Robot);
        Assert.NotEqual(first.Robot, Read([.. site, "--data", folder["b"]]).Robot);
        Assert.Equal("rover", Read([.. site, "--data", folder["a"], "--id", "rover"]).Robot);
    }

    private static NodeSettings Read(string[] flags)
    {
        var parsed = CommandLine.Parse(["ros", .. flags]);
        return ((RosCommand)parsed.CommandResult.Command).Read(parsed);
    }

    private static int CellAt(GridAnswer grid, double x, double y)
    {
        var (column, row) = 1 / grid.Resolution * new Point2(x - grid.OriginX, y - grid.OriginY);
        var isInside = column >= 0 && column < grid.Width && row >= 0 && row < grid.Height;
        return isInside ? (sbyte)grid.Cells[(int)row * grid.Width + (int)column] : -1;
    }

    private static Task UntilAsync(string what, Func<bool> holds) =>
        Wait.UntilAsync(what, () => Task.FromResult(holds()));

    /// <summary>By default it has the office's first corridor. Its service keeps its port from here on.</summary>
    private async Task FoundAsync(string body = null)
    {
        await fleet.InitializeAsync();
        fleet.Settings["RUB_URLS"] = fleet.Url;
        url = $"{fleet.Url}/{Depot}";
        Assert.Equal(201, (await fleet.PutAsync(Depot, body ?? SiteFloor.SavedBody)).Status);
    }

    private async Task StartNodeAsync(string key = Key)
    {
        Dictionary<string, string> variables =
            new() { ["RUB_URLS"] = "http://127.0.0.1:0", ["RUB_LOG_LEVEL"] = "error" };
        var site = SiteSettings.Of(url, key, folder.Path);
        store = SqliteStore.Open(folder.Path, Assert.Fail);
        node = Host.Api.Service.Build(
            ServeSettings.Read(null, _ => null, variables.GetValueOrDefault),
            store,
            (Config.Empty, services => NodeSite.AddTo(services, site)));
        await node.StartAsync();
        await Gateway.WarmedUp.Task;
    }

    private async Task StopNodeAsync()
    {
        if (node is null)
            return;
        await node.StopAsync();
        await node.DisposeAsync();
        store.Dispose();
        node = null;
    }

    private async Task<NodeRobot> LoadAsync(NodeSettings settings, DropCounter drops = null)
    {
        drops ??= new(meter, NullLogger.Instance);
        var robot = new NodeRobot(Gateway, settings, drops, NullLogger.Instance, Site);
        await robot.LoadAsync(default);
        return robot;
    }
}
