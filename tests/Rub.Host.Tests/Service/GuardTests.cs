using System.Text;
using Rub.Host.Api.Client;
using Rub.Host.Tests.Service.Support;

namespace Rub.Host.Tests.Service;

public class GuardTests(GuardedService service) : IClassFixture<GuardedService>
{
    private static readonly byte[] Forward = Encoding.UTF8.GetBytes(TestService.Forward);

    [Theory]
    [InlineData(null, "v1")]
    [InlineData(null, "V1")]
    [InlineData("open", "v1")]
    [InlineData("open sesame!", "v1")]
    public async Task A_missing_or_wrong_key_changes_nothing(string? key, string version)
    {
        var robot = await service.NewRobotAsync();
        using var stranger = RobotClient.Connect(new(service.Url), key);

        var response = await stranger.PutAsync($"{version}{robot[2..]}/steps/1", new ByteArrayContent(Forward));

        Assert.Equal((401, "Bearer"), ((int)response.StatusCode, response.Headers.WwwAuthenticate.Single().Scheme));
        Assert.Equal(401, (int)(await stranger.GetAsync(robot)).StatusCode);
        Assert.Equal(0, (int)(await service.GetAsync(robot)).Json["step"]);
        Assert.DoesNotContain(robot.Split('/')[^1], await stranger.GetStringAsync("metrics"));
    }

    [Theory]
    [InlineData("Origin", "http://elsewhere.example", 403)]
    [InlineData("Origin", "null", 403)]
    [InlineData("Origin", "http://127.0.0.1:1", 403)]
    [InlineData("Origin", "own", 200)]
    [InlineData("Sec-Fetch-Site", "cross-site", 403)]
    [InlineData("Host", "elsewhere.example", 400)]
    [InlineData("Host", "rub.example:80", 200)]
    [InlineData("Host", "localhost", 200)]
    public async Task A_write_needs_our_origin_and_our_name(string header, string value, int status)
    {
        var robot = await service.NewRobotAsync();

        Assert.Equal(
            status, (await service.SendAsync(
                HttpMethod.Put, $"{robot}/steps/1", Forward, (header, value.Replace("own", service.Url)))).Status);
        Assert.Equal(status == 200 ? 1 : 0, (int)(await service.GetAsync(robot)).Json["step"]);
    }

    [Fact]
    public async Task Each_limit_on_a_body_is_refused_by_name()
    {
        var robot = await service.NewRobotAsync();
        var sightings = string.Join(
            ',', Enumerable.Repeat("""{"type":"point","landmark":1,"value":[1,1],"sigmas":[1,1]}""", 81));

        Assert.Equal(
            413,
            (int)(await service.PutAsync(
                $"{robot}/steps/1", TestService.Forward + new string(' ', 20_000))).Json["status"]);
        Assert.Equal(
            "observations",
            Field(await service.PutAsync($"{robot}/steps/1", $$"""{"observations":[{{sightings}}]}""")));
        Assert.Equal("horizon", Field(await service.PostAsync($"{robot}/plan", """{"goal":[1,1],"horizon":21}""")));
        Assert.Equal("candidates",
            Field(await service.PostAsync(
                $"{robot}/plan", """{"goal":[1,1],"candidates":[[[1,0,0]],[[1,0,0]],[[1,0,0]]]}""")));
        Assert.Equal("id", Field(await service.PutAsync($"v1/robots/{new string('x', 129)}", TestService.Origin)));

        static string Field(Answer answer) => answer.Status == 422 ? (string)answer.Json["field"] : answer.Text;
    }

    [Fact]
    public async Task Subscribers_past_their_limit_are_refused_and_steps_go_on()
    {
        var robot = await service.NewRobotAsync();
        List<HttpResponseMessage> streams = [];
        for (var count = 0; count < 5; count++)
            streams.Add(await service.Http.GetAsync($"{robot}/events", HttpCompletionOption.ResponseHeadersRead));

        Assert.Equal([200, 200, 200, 200, 429], streams.Select(stream => (int)stream.StatusCode));
        Assert.Equal(200, (await service.PutAsync($"{robot}/steps/1", TestService.Forward)).Status);
        streams.ForEach(stream => stream.Dispose());
    }
}
