using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Microsoft.Playwright;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Tests.Support;
using static Microsoft.Playwright.Assertions;

namespace Rub.Host.Tests.Service;

public class DashboardTests(TestBrowser chromium) : IClassFixture<TestBrowser>
{
    private readonly ConcurrentQueue<string> complaints = [];

    [SkippableFact]
    public Task It_follows_a_running_simulation() => WithPageAsync(new TestService(), async (service, page) =>
    {
        await Expect(page.Locator("#no-robots")).ToBeVisibleAsync();
        using var stop = new CancellationTokenSource();
        var simulation = Cli.RunAsync(
            ["simulate", "--server", service.Url, "--id", "rover", "--rate", "5"], stop.Token);

        await Expect(page.Locator("#robots")).ToHaveTextAsync("rover");
        await page.WaitForFunctionAsync("() => Number(document.getElementById('step').textContent) > 0");
        var seen = await page.Locator("#step").TextContentAsync();
        await Expect(page.Locator("#step")).Not.ToHaveTextAsync(seen);
        foreach (var (canvas, colour) in new[]
        {
            ("map", "landmark"),
            ("map", "chosen"),
            ("map", "ink"),
            ("reuse-chart", "kept"),
        })
            await ShowsAsync(page, canvas, colour);
        await stop.CancelAsync();
        await simulation;

        var last = (await service.GetAsync("v1/robots/rover")).Json["step"];
        await page.WaitForFunctionAsync($"() => Number(document.getElementById('step').textContent) >= {last}");
    });

    [SkippableFact]
    public Task It_says_that_a_robot_is_falling_behind_and_what_it_retains() =>
        WithPageAsync(new TestService(), async (service, page) =>
        {
            var robot = await service.NewRobotAsync();
            for (var step = 1; step <= 50; step++)
                await service.PutAsync(
                    $"{robot}/steps/{step}", TestService.Forward.Replace("}}", $$"""},"time":{{step}}e-7}"""));

            await Expect(page.Locator("#behind")).ToContainTextAsync("""{"retain":"map"}""");
            await service.PutAsync($"{robot}/amendments/1", """{"retain":10}""");
            await service.PutAsync($"{robot}/steps/51", TestService.Forward);
            await Expect(page.Locator("#retained")).ToHaveTextAsync("retain 10: 11 poses");
        });

    [SkippableFact]
    public Task It_shows_health_and_calibration_as_text() => WithPageAsync(new TestService(), async (service, page) =>
    {
        await page.RouteAsync("**/v1/robots/worn", async route =>
        {
            var status = (await service.GetAsync("v1/robots/worn")).Json;
            status["health"] = JsonNode.Parse("""
                [{"sensor":"wheels","problem":"spinning","detail":"<img src=x> spun","over":true}]
                """);
            status["calibration"] = JsonNode.Parse("""
                [{"name":"wheelDistanceScale","value":1.0614,"sigma":0.000021}]
                """);
            await route.FulfillAsync(new() { Body = status.ToJsonString(), ContentType = "application/json" });
        });
        await service.PutAsync("v1/robots/worn", TestService.Origin);

        await Expect(page.Locator("#health .over")).ToHaveTextAsync("wheels: spinning (over) <img src=x> spun");
        await Expect(page.Locator("#calibration td")).ToHaveTextAsync("1.061 ± 0.00002");
        Assert.Equal(1, await page.Locator("#calibration th").EvaluateAsync<int>("""
            name => {
              const lines = new Range();
              lines.selectNodeContents(name);
              return lines.getClientRects().length;
            }
            """));
    });

    [SkippableFact]
    public Task It_draws_the_grid_and_says_that_a_robot_is_lost() =>
        WithPageAsync(new TestService(), async (service, page) =>
        {
            await Cli.JsonAsync(
                "replay", TestData.InRepository("samples/office.clf"), "--steps", "60", "--server", service.Url, "--id",
                "a");
            await ShowsAsync(page, "map", "floor");

            await service.PutAsync("v1/robots/b", """{"map":"a"}""");
            await page.Locator("#robots").GetByText("b").ClickAsync();

            await Expect(page.Locator("#status")).ToHaveTextAsync("Watching b. It is lost.");
            await ShowsAsync(page, "map", "floor");
        });

    [SkippableFact]
    public Task It_draws_the_scan_and_the_candidate_ways() => WithPageAsync(new TestService(), async (service, page) =>
    {
        await Cli.JsonAsync("simulate", "hall", "--steps", "3", "--server", service.Url, "--id", "a");
        await service.PostAsync("v1/robots/a/plan", """{"goal":[24,38]}""");

        foreach (var colour in (string[])["floor", "scan", "chosen", "candidate"])
            await ShowsAsync(page, "map", colour);
        await Expect(page.Locator("#scan-legend")).ToBeVisibleAsync();
    });

    [SkippableFact]
    public Task It_follows_a_robot_that_explores_and_shows_one_who_comes_late_how_it_ended() =>
        WithPageAsync(new TestService(), async (service, page) =>
        {
            var robot = await ExploringClient.CreateAsync(service);
            await robot.PlanAsync();
            await Expect(page.Locator("#exploring")).ToContainTextAsync("Exploring: ");
            await ShowsAsync(page, "map", "frontier");

            var seen = double.Round(ExploringClient.SeenArea(await robot.ExploreAsync()));
            var done = $"Done exploring: {seen} m² seen.";
            await Expect(page.Locator("#exploring")).ToContainTextAsync(done);

            // A plan that a step has followed is an event for only a second.
            await robot.StepAsync(Pose2.Identity);
            await Task.Delay(TimeSpan.FromSeconds(1));
            await page.ReloadAsync();
            await Expect(page.Locator("#exploring")).ToContainTextAsync(done);
            await ShowsAsync(page, "coverage-chart", "path");
        });

    [SkippableFact]
    public Task It_shows_what_is_out_of_reach_until_the_robot_is_given_a_goal() =>
        WithPageAsync(new TestService(), async (service, page) =>
        {
            // So wide a robot does not pass the door.
            var robot = await ExploringClient.CreateAsync(service);
            robot.PlanBody = """{"explore":true,"radius":0.8}""";
            await robot.ExploreAsync();

            await Expect(page.Locator("#exploring")).ToContainTextAsync("Out of reach: ");
            await ShowsAsync(page, "map", "unreached");

            await service.PostAsync($"{robot.Route}/plan", """{"goal":[2,2]}""");
            await Expect(page.Locator("#exploring")).ToBeHiddenAsync();
            await Expect(page.Locator("#frontier-legend")).ToBeHiddenAsync();
        });

    [SkippableFact]
    public Task It_counts_rejected_closures() => WithPageAsync(new TestService(), async (service, page) =>
    {
        var robot = await service.NewRobotAsync(
            5, """{"pose":[0,0,0],"sigmas":[0.01,0.01,0.01],"robust":"gated"}""");
        await Expect(page.Locator("#step")).ToHaveTextAsync("5");
        await Expect(page.Locator("#closure-legend")).ToBeHiddenAsync();

        await service.PutAsync(
            $"{robot}/amendments/1",
            """{"observations":[{"type":"pose","from":0,"value":[-9,0,0],"sigmas":[0.1,0.1,0.1]}]}""");

        await Expect(page.Locator("#rejected-count")).ToHaveTextAsync("1 rejected");
    });

    [SkippableFact]
    public Task It_asks_for_the_key_shows_ids_as_text_and_pans_and_zooms() =>
        WithPageAsync(new GuardedService(), async (service, page) =>
    {
        const string Name = "<img src=x>";
        await service.PutAsync($"v1/robots/{Uri.EscapeDataString(Name)}", $$"""
            {"pose":[0,0,0],"sigmas":[0.1,0.1,0.1],
              "observations":[{"type":"point","landmark":"{{Name}}","value":[2,1],"sigmas":[0.1,0.1]}]}
            """);
        await page.GetByLabel("API key").FillAsync(GuardedService.Key);
        await page.Keyboard.PressAsync("Enter");

        await Expect(page.Locator("#robots")).ToHaveTextAsync(Name);
        await Expect(page.Locator("#landmarks")).ToHaveTextAsync(Name);
        Assert.Equal(0, await page.Locator("img").CountAsync());
        Assert.DoesNotContain("sesame", page.Url);

        const string Picture =
            "() => new Promise(done => requestAnimationFrame(() => done(document.getElementById('map').toDataURL())))";
        var fitted = await page.EvaluateAsync<string>(Picture);
        foreach (var move in new Func<Task>[] { () => page.Mouse.WheelAsync(0, -300), DragAsync })
        {
            await page.Locator("#map").HoverAsync();
            await move();
            await page.WaitForFunctionAsync("fitted => document.getElementById('map').toDataURL() !== fitted", fitted);
            await page.GetByText("Fit").ClickAsync();
            await page.WaitForFunctionAsync("fitted => document.getElementById('map').toDataURL() === fitted", fitted);
        }

        async Task DragAsync()
        {
            await page.Mouse.DownAsync();
            await page.Mouse.MoveAsync(500, 300);
            await page.Mouse.UpAsync();
        }
    });

    private static Task<IJSHandle> ShowsAsync(IPage page, string canvas, string colour) =>
        page.WaitForFunctionAsync("""
            ([id, name]) => {
              const canvas = document.getElementById(id),
                colour = parseInt(getComputedStyle(canvas).getPropertyValue(`--${name}`).slice(1), 16);
              const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
              for (let at = 0; at < data.length; at += 4)
                if ((data[at] << 16 | data[at + 1] << 8 | data[at + 2]) === colour) return true;
            }
            """, new[] { canvas, colour }, new() { PollingInterval = 100 });

    /// <summary>Fails on any error in the console, and on any request to another host.</summary>
    private async Task WithPageAsync(TestService service, Func<TestService, IPage, Task> use)
    {
        await using var owned = service;
        var browser = await chromium.StartAsync();
        await service.InitializeAsync();
        await using var context = await browser.NewContextAsync();
        var page = await context.NewPageAsync();
        page.SetDefaultTimeout(90_000);
        SetDefaultExpectTimeout(90_000);
        page.Console += (_, message) => Complain(message.Type == "error", message.Text);
        page.PageError += (_, error) => Complain(true, error);
        page.Request += (_, request) =>
            Complain(!request.Url.StartsWith(service.Url, StringComparison.Ordinal), request.Url);
        await page.GotoAsync(service.Url);
        await use(service, page);
        Assert.Empty(complaints);
    }

    private void Complain(bool condition, string text)
    {
        if (condition)
            complaints.Enqueue(text);
    }
}
