using System.Net;
using System.Text.Json;
using Google.Protobuf;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Wire;
using Rub.Host.Api.Client;
using Rub.Host.Api.Contracts;
using Rub.Host.Api.Routes;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Host.Ros.Sites;

/// <summary>To the sites of another service. It follows no redirect, so its key goes nowhere else.</summary>
internal sealed class HttpSiteConnection(SiteSettings settings) : ISiteConnection, IDisposable
{
    // A large site may take long over a slow link, so only silence ends a request. A poll is answered well within this.
    private static readonly TimeSpan MaxSilence = TimeSpan.FromSeconds(15);

    private readonly HttpClient http = RobotClient.Connect(settings.Server, settings.Key);

    public async Task<SiteUpdate> ChangesAsync(
        string site, SiteCursor? after, bool wait, CancellationToken cancellation)
    {
        var query = after is null ? "" : $"?after={after.ToText()}&wait={(wait ? "true" : "false")}";
        using var request = new HttpRequestMessage(HttpMethod.Get, RouteOf(site, $"changes{query}"));
        return SiteUpdate.Parser.ParseFrom(await SendAsync(request, SiteRoutes.Protobuf, cancellation));
    }

    public async Task ContributeAsync(string site, ByteString contribution, CancellationToken cancellation)
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, RouteOf(site, "contributions"));
        request.Content = new ReadOnlyMemoryContent(contribution.Memory);
        request.Content.Headers.ContentType = new(SiteRoutes.Protobuf);
        await SendAsync(request, "application/json", cancellation);
    }

    public void Dispose() => http.Dispose();

    private static string RouteOf(string site, string rest) => $"v1/sites/{Uri.EscapeDataString(site)}/{rest}";

    private static async Task<byte[]> ReadAsync(HttpContent content, CancellationTokenSource silence)
    {
        await using var body = await content.ReadAsStreamAsync(silence.Token);
        using var all = new MemoryStream();
        var buffer = new byte[1 << 14];
        while (await body.ReadAsync(buffer, silence.Token) is var count and > 0)
        {
            silence.CancelAfter(MaxSilence);
            all.Write(buffer, 0, count);
            if (all.Length > Limits.MapBytes)
                throw new IOException($"its answer is over the limit of {Limits.MapBytes >> 20} MiB");
        }
        return all.ToArray();
    }

    /// <exception cref="ProblemException">There is no such site.</exception>
    /// <exception cref="IOException">It is out of reach, refuses, or is not Rub.</exception>
    private async Task<byte[]> SendAsync(HttpRequestMessage request, string type, CancellationToken cancellation)
    {
        using var silence = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        silence.CancelAfter(MaxSilence);
        try
        {
            using var response = await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, silence.Token);
            var content = await ReadAsync(response.Content, silence);
            var isAnswer = response.IsSuccessStatusCode && response.Content.Headers.ContentType?.MediaType == type;
            return isAnswer ? content : throw RefusalOf(response, content);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw new IOException($"{settings.Server} has not answered for {MaxSilence.TotalSeconds} s");
        }
        catch (HttpRequestException error)
        {
            throw new IOException($"{settings.Server} does not answer: {error.GetBaseException().Message}", error);
        }
    }

    private Exception RefusalOf(HttpResponseMessage response, byte[] content)
    {
        var status = (int)response.StatusCode;
        if (response.StatusCode == HttpStatusCode.Unauthorized)
            return new IOException($"{settings.Server} wants its API key; set {SiteSettings.KeyVariable} to that");
        if (response.Headers.Location is not null)
            return new IOException($"{settings.Server} redirects ({status}), which is not followed; mend --site");
        if (response.Content.Headers.ContentType?.MediaType != HttpProblem.ContentType)
            return new IOException($"{settings.Server} gives an answer ({status}) that is not one of Rub's");
        var problem = JsonSerializer.Deserialize<HttpProblem>(content, HttpProblem.Json);
        return problem?.Is(RefusalCode.NoSuchSite) == true
            ? new ProblemException(RefusalCode.NoSuchSite, $"{settings.Server} has no such site")
            : new IOException($"{settings.Server} refuses ({status}): {problem?.Detail}");
    }
}
