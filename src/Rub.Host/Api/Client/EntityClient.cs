using System.Diagnostics;
using System.Text.Json;
using Google.Protobuf;
using Rub.Host.Api.Contracts;

namespace Rub.Host.Api.Client;

/// <summary>
/// One robot or site of a running service. Every request is safe to repeat, so one that gets no answer is sent again.
/// </summary>
/// <param name="collection">The part of its path before its id.</param>
internal abstract class EntityClient(HttpClient http, string collection, string id)
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(200);

    private bool reached;

    public HttpClient Http => http;

    public string Id => id;

    /// <summary>How long a service that has answered before may be away.</summary>
    public TimeSpan RetryTimeout { get; init; } = TimeSpan.FromMinutes(1);

    /// <summary>How many requests were sent again.</summary>
    public int Retries { get; private set; }

    public static HttpClient Connect(Uri server, string? apiKey) =>
        new(new SocketsHttpHandler { UseProxy = !server.IsLoopback, AllowAutoRedirect = false })
        {
            BaseAddress = new(server.AbsoluteUri.TrimEnd('/') + "/"),
            DefaultRequestHeaders = { Authorization = apiKey is null ? null : new("Bearer", apiKey) },
        };

    /// <exception cref="HttpProblemException">The service refused.</exception>
    /// <exception cref="IOException">It does not answer, or is not Rub.</exception>
    protected async Task<T> SendAsync<T>(
        HttpMethod method, string route, IMessage? body, CancellationToken cancellation)
        where T : IMessage, new()
    {
        for (var started = Stopwatch.GetTimestamp(); ; Retries++)
        {
            using var request = new HttpRequestMessage(method, $"v1/{collection}/{Uri.EscapeDataString(id)}{route}");
            if (body is not null)
                request.Content = new ByteArrayContent(ApiJson.Write(body));
            request.Content?.Headers.ContentType = new("application/json");
            try
            {
                using var response = await http.SendAsync(request, cancellation);
                reached = true;
                var isBusy = (int)response.StatusCode is 408 or 429 or 502 or 503 or 504;
                if (!isBusy || Stopwatch.GetElapsedTime(started) > RetryTimeout)
                    return Read<T>(response, await response.Content.ReadAsByteArrayAsync(cancellation));
            }
            catch (Exception error) when (IsConnectionFailure(error) && !cancellation.IsCancellationRequested)
            {
                if (!reached || Stopwatch.GetElapsedTime(started) > RetryTimeout)
                    throw new IOException(
                        $"{http.BaseAddress}: no answer ({error.Message}); is `rub serve` running there?", error);
            }
            await Task.Delay(RetryDelay, cancellation);
        }
    }

    private static bool IsConnectionFailure(Exception error) =>
        error is HttpRequestException or TaskCanceledException or System.Net.Sockets.SocketException;

    private T Read<T>(HttpResponseMessage response, byte[] content)
        where T : IMessage, new() => response.Content.Headers.ContentType?.MediaType switch
        {
            "application/json" when response.IsSuccessStatusCode => ApiJson.Read<T>(content),
            HttpProblem.ContentType =>
                throw new HttpProblemException(JsonSerializer.Deserialize<HttpProblem>(content, HttpProblem.Json)!),
            _ => throw new IOException(
                $"{http.BaseAddress}: the answer ({(int)response.StatusCode}) is not one of Rub's"),
        };
}
