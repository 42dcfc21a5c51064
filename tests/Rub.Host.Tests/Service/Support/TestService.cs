using System.Text;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Api.Client;
using Rub.Host.Settings;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service.Support;

internal sealed record Answer(int Status, string Text, HttpResponseMessage Response)
{
    public JsonNode Json => JsonNode.Parse(Text);

    /// <summary>Of a refusal.</summary>
    public string Code => (string)Json["code"];

    public double[] Numbers(string name) => [.. Json[name].AsArray().Select(number => (double)number)];
}

/// <summary>The whole service in this process, on a free port of loopback.</summary>
public class TestService : IAsyncLifetime, IAsyncDisposable
{
    internal const string Origin = """{"pose":[0,0,0],"sigmas":[0.001,0.001,0.001]}""";
    internal const string Forward = """{"motion":{"delta":[1,0,0],"sigmas":[0.1,0.1,0.01]}}""";

    private readonly TempFolder folder = new();
    private SqliteStore store;
    private WebApplication app;

    internal string Folder => folder.Path;

    internal HttpClient Http { get; private set; }

    internal string Url => app.Urls.Single();

    internal IServiceProvider Services => app.Services;

    internal List<string> Warnings { get; } = [];

    /// <summary>As environment variables would give them.</summary>
    internal Dictionary<string, string> Settings { get; } =
        new() { ["RUB_URLS"] = "http://127.0.0.1:0", ["RUB_LOG_LEVEL"] = "error" };

    public async Task InitializeAsync()
    {
        var settings = ServeSettings.Read(null, _ => null, Settings.GetValueOrDefault);
        store = SqliteStore.Open(Folder, Warnings.Add);
        app = Host.Api.Service.Build(settings, store);
        await app.StartAsync();
        Http = RobotClient.Connect(new(Url), settings.ApiKey);
        await ServerProcess.WaitUntilReadyAsync(Http);
    }

    public async Task DisposeAsync()
    {
        await StopAsync();
        folder.Dispose();
    }

    async ValueTask IAsyncDisposable.DisposeAsync()
    {
        await DisposeAsync();
        GC.SuppressFinalize(this);
    }

    internal async Task StopAsync()
    {
        if (app is null)
            return;
        await app.StopAsync();
        await app.DisposeAsync();
        Http.Dispose();
        store.Dispose();
        app = null;
    }

    /// <summary>Creates a planar robot with an id of its own, takes some steps forward, and gives its route.</summary>
    internal async Task<string> NewRobotAsync(int steps = 0, string body = Origin)
    {
        var robot = $"v1/robots/{Guid.NewGuid():N}";
        var created = await PutAsync(robot, body);
        Assert.True(created.Status == 201, created.Text);
        for (var step = 1; step <= steps; step++)
            Assert.Equal(200, (await PutAsync($"{robot}/steps/{step}", Forward)).Status);
        return robot;
    }

    internal Task<Answer> GetAsync(string route) => SendAsync(HttpMethod.Get, route, null);

    internal Task<Answer> PutAsync(string route, string body) =>
        SendAsync(HttpMethod.Put, route, Encoding.UTF8.GetBytes(body));

    internal Task<Answer> PostAsync(string route, string body) =>
        SendAsync(HttpMethod.Post, route, Encoding.UTF8.GetBytes(body));

    internal async Task<Answer> SendAsync(
        HttpMethod method, string route, byte[] body, params (string Name, string Value)[] headers)
    {
        using var request =
            new HttpRequestMessage(method, route) { Content = body is null ? null : new ByteArrayContent(body) };
        foreach (var (name, value) in headers)
            request.Headers.TryAddWithoutValidation(name, value);
        var response = await Http.SendAsync(request);
        return new((int)response.StatusCode, await response.Content.ReadAsStringAsync(), response);
    }
}

/// <summary>A service with a key and low limits.</summary>
public sealed class GuardedService : TestService
{
    internal const string Key = "open sesame";

    public GuardedService()
    {
        Settings["RUB_API_KEY"] = Key;
        Settings["RUB_ALLOWED_HOSTS"] = "rub.example";
        Settings["RUB_MAX_BODY_BYTES"] = "20000";
        Settings["RUB_MAX_OBSERVATIONS"] = "80";
        Settings["RUB_MAX_CANDIDATES"] = "2";
        Settings["RUB_MAX_CONCURRENT_REQUESTS"] = "4";
    }
}
