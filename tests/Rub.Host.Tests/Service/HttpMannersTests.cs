using System.Net.ServerSentEvents;
using System.Net.Sockets;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Rub.Host.Api.Client;
using Rub.Host.Api.Contracts;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Service;

public class HttpMannersTests(TestService service) : IClassFixture<TestService>
{
    [Fact]
    public async Task HEAD_is_answered_as_GET_is_without_the_body()
    {
        var robot = await service.NewRobotAsync(steps: 1);
        foreach (var route in (string[])
        [
            "", "dashboard/main.js", "openapi/v1.json", "health/ready", "v1/robots", robot, $"{robot}/map",
        ])
        {
            var head = await service.SendAsync(HttpMethod.Head, route, null);
            var get = await service.GetAsync(route);
            Assert.Equal((200, ""), (head.Status, head.Text));
            Assert.Equal(get.Response.Content.Headers.ContentType, head.Response.Content.Headers.ContentType);
        }
        Assert.Equal(200, (await service.SendAsync(HttpMethod.Head, $"{robot}/events", null)).Status);
        Assert.Equal(404, (await service.SendAsync(HttpMethod.Head, "v1/robots/nobody", null)).Status);
    }

    [Fact]
    public async Task A_wrong_method_is_told_the_right_ones()
    {
        var answer = await service.PostAsync("v1/robots/r/steps/1", "{}");
        Assert.Equal((405, "this route does not take POST, only PUT"), (answer.Status, (string)answer.Json["detail"]));
    }

    [Theory]
    [InlineData("%FF", "%25FF")]
    [InlineData("caf%E9", "caf%25E9")]
    [InlineData("%ED%A0%80", "%25ED%25A0%2580")]
    public async Task An_escape_that_is_no_text_names_no_robot(string broken, string literal)
    {
        Assert.Equal(201, (await service.PutAsync($"v1/robots/{literal}", TestService.Origin)).Status);

        var answer = await SendRawAsync($"DELETE /v1/robots/{broken}", "\r\n");

        Assert.StartsWith("HTTP/1.1 422", answer);
        Assert.Equal(200, (await service.GetAsync($"v1/robots/{literal}")).Status);
    }

    [Fact]
    public async Task A_body_that_stalls_gets_408_and_is_told_to_come_again()
    {
        var answer = await SendRawAsync("PUT /v1/robots/slow", "Content-Length: 100\r\n\r\n{");
        Assert.Matches("(?s)^HTTP/1.1 408.*send the request again.*body-stalled", answer);
    }

    [Fact]
    public async Task The_client_sends_a_request_again_after_408()
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        var requests = 0;
        builder.WebHost.UseKestrel().UseUrls("http://127.0.0.1:0");
        await using var mock = builder.Build();
        mock.Run(context =>
        {
            (context.Response.StatusCode, context.Response.ContentType) =
                (requests++ % 2 == 0 ? 408 : 200, "application/json");
            return context.Response.WriteAsync("""{"step":7,"pose":[10,5,0]}""");
        });
        await mock.StartAsync();

        using var http = RobotClient.Connect(new(mock.Urls.Single()), null);
        Assert.Equal(7, (await new RobotClient(http, "r").StatusAsync(default)).Step);
        Assert.Equal(2, requests);
    }

    [Fact]
    public async Task Counts_of_faults_are_there_before_the_first_fault() =>
        Assert.Matches(@"\nrub_store_failures_total\S* 0", (await service.GetAsync("metrics")).Text);

    [Fact]
    public async Task A_service_counts_its_own_steps_whatever_others_in_its_process_do()
    {
        async Task<double> StepsAsync() => Prometheus.Sum((await service.GetAsync("metrics")).Text, "rub_steps_total");
        var before = await StepsAsync();

        await using (var other = new TestService())
        {
            await other.InitializeAsync();
            await other.NewRobotAsync(steps: 2);
        }
        Assert.Equal(before, await StepsAsync());

        await service.NewRobotAsync(steps: 1);
        // The robot's creation is its step 0.
        Assert.Equal(before + 2, await StepsAsync());
    }

    [Fact]
    public async Task A_quiet_event_stream_outlasts_the_request_timeout()
    {
        await using var hasty = new TestService { Settings = { ["RUB_REQUEST_TIMEOUT"] = "2s" } };
        await hasty.InitializeAsync();
        var robot = new RobotClient(hasty.Http, "quiet");
        await robot.CreateAsync(
            ApiJson.Read<CreateBody>(Encoding.UTF8.GetBytes(TestService.Origin)), default);
        await using var stream = await hasty.Http.GetStreamAsync("v1/robots/quiet/events");

        await Task.Delay(3000);
        await robot.StepAsync(
            1, ApiJson.Read<StepBody>(Encoding.UTF8.GetBytes(TestService.Forward)), default);

        Assert.Equal(
            ["0", "1"],
            await SseParser.Create(stream).EnumerateAsync().Select(item => item.EventId).Take(2).ToListAsync());
    }

    /// <summary>HttpClient would mend the request.</summary>
    private async Task<string> SendRawAsync(string line, string rest)
    {
        using var client = new TcpClient("127.0.0.1", new Uri(service.Url).Port);
        await client.GetStream()
            .WriteAsync(Encoding.ASCII.GetBytes($"{line} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{rest}"));
        using var reader = new StreamReader(client.GetStream());
        return await reader.ReadToEndAsync();
    }
}
