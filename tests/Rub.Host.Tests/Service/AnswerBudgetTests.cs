using Rub.Host.Tests.Service.Support;

namespace Rub.Host.Tests.Service;

public class AnswerBudgetTests
{
    private const string Scan = """{"angleMin":0,"angleIncrement":0.1,"ranges":[2,2,2,2,2,2,2,2,2,2,2,2]}""";

    [Fact]
    public async Task A_reader_that_stalls_keeps_out_other_large_answers_only_and_not_for_ever()
    {
        await using var service = new TestService();
        service.Settings["RUB_MAX_ANSWER_BYTES"] = "1000000";
        await service.InitializeAsync();
        var robot = await WideRobotAsync(service);

        var stalled = await service.Http.GetAsync($"{robot}/map.pgm", HttpCompletionOption.ResponseHeadersRead);
        var refused = await service.GetAsync($"{robot}/map.pgm");
        var small = await service.GetAsync($"{robot}/map.pgm?across=200");
        var whole = await stalled.Content.ReadAsByteArrayAsync();

        Assert.Equal((429, "too-many-bytes", 200), (refused.Status, refused.Code, small.Status));
        Assert.Equal(stalled.Content.Headers.ContentLength, whole.Length);
        using var next = await WaitForRoomAsync(service, robot);
    }

    [Fact]
    public async Task A_reader_that_takes_nothing_is_cut_off()
    {
        await using var service = new TestService();
        service.Settings["RUB_MAX_ANSWER_BYTES"] = "1000000";
        await service.InitializeAsync();
        var robot = await WideRobotAsync(service);
        await service.StopAsync();
        service.Settings["RUB_REQUEST_TIMEOUT"] = "1s";
        await service.InitializeAsync();

        using var stalled = await WaitForRoomAsync(service, robot);
        using var next = await WaitForRoomAsync(service, robot);

        await Assert.ThrowsAsync<HttpRequestException>(() => stalled.Content.ReadAsByteArrayAsync());
    }

    /// <summary>Its grid has 16 MB, which is more than a socket's buffers take.</summary>
    private static async Task<string> WideRobotAsync(TestService service)
    {
        var robot = await service.NewRobotAsync(body: $$"""{"pose":[0,0,0],"sigmas":[0.1,0.1,0.1],"scan":{{Scan}}}""");
        await service.PutAsync($"{robot}/steps/1", """{"motion":{"delta":[200,200,0],"sigmas":[0.1,0.1,0.01]}}""");
        var stand = $$"""{"motion":{"delta":[0,0,0],"sigmas":[0.1,0.1,0.01]},"scan":{{Scan}}}""";
        Assert.Equal(200, (await service.PutAsync($"{robot}/steps/2", stand)).Status);
        return robot;
    }

    /// <returns>The grid's answer, of which nothing has been taken.</returns>
    private static async Task<HttpResponseMessage> WaitForRoomAsync(TestService service, string robot)
    {
        for (var attempt = 0; attempt < 600; attempt++)
        {
            var answer = await service.Http.GetAsync($"{robot}/map.pgm", HttpCompletionOption.ResponseHeadersRead);
            if (answer.IsSuccessStatusCode)
                return answer;
            answer.Dispose();
            await Task.Delay(100);
        }
        throw new TimeoutException("The answers that were under way never made room.");
    }
}
