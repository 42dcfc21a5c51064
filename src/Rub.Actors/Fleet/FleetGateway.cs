using Akka.Actor;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>The one way to robots, sites and the catalog: a <see cref="Request"/> in, a reply out.</summary>
internal sealed class FleetGateway(FleetSettings settings, params IEnumerable<IRequestInterceptor> interceptors)
{
    private readonly TaskCompletionSource<IActorRef> region = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Completed once this process has been warmed up.</summary>
    public TaskCompletionSource WarmedUp { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public IEnumerable<IRequestInterceptor> Interceptors => interceptors;

    /// <summary>For the documents that this process's robots have written, until their chunks are fetched.</summary>
    public ByteBudget Documents { get; } = new(settings.MaxAnswerBytes);

    /// <summary>For what has been fetched, until its reader has taken it.</summary>
    public ByteBudget Answers { get; } = new(settings.MaxAnswerBytes);

    /// <summary>
    /// Names the actor that takes each request to its <see cref="Request.EntityId"/>. Requests wait until then.
    /// </summary>
    public void Connect(IActorRef router) => region.SetResult(router);

    /// <summary>For a refusal before a document of so many bytes is written.</summary>
    /// <exception cref="ProblemException">There is no room for it at present.</exception>
    public void RequireRoom(long bytes)
    {
        Documents.RequireRoom(bytes);
        Answers.RequireRoom(bytes);
    }

    /// <summary>A refusal and a time-out are replies too.</summary>
    public async Task<Reply> SendAsync(Request request, CancellationToken cancellation = default)
    {
        foreach (var interceptor in interceptors)
            if (interceptor.Intercept(request, cancellation) is { } intercepted)
                return await intercepted.ConfigureAwait(false);
        return await RouteAsync(request, cancellation).ConfigureAwait(false);
    }

    /// <summary>Past the interceptors, for one of them that wants to see the reply.</summary>
    public async Task<Reply> RouteAsync(Request request, CancellationToken cancellation)
    {
        var timeout = EventSubscribers.TimeoutOf(request, settings);
        try
        {
            var router = await region.Task.WaitAsync(timeout, cancellation).ConfigureAwait(false);
            return await router.Ask<Reply>(request, timeout, cancellation).ConfigureAwait(false);
        }
        catch (Exception error) when (error is AskTimeoutException or TimeoutException)
        {
            return Problem.Timeout(timeout).ToReply();
        }
    }

    /// <exception cref="ProblemException">The request was refused.</exception>
    public async Task<Reply> AskAsync(Request request, CancellationToken cancellation = default)
    {
        var reply = await SendAsync(request, cancellation).ConfigureAwait(false);
        return reply.Problem is { } problem ? throw problem.ToException() : reply;
    }

    /// <summary>Fetches a map of one step, chunk by chunk.</summary>
    /// <exception cref="ProblemException">The request was refused.</exception>
    public Task<byte[]> ReadMapAsync(string robot, MapQuery query, CancellationToken cancellation = default) =>
        ReadMapAsync(robot, query, lease: null, cancellation);

    /// <param name="lease">Is given the map's size before any memory is.</param>
    /// <inheritdoc cref="ReadMapAsync(string, MapQuery, CancellationToken)"/>
    public Task<byte[]> ReadMapAsync(
        string robot, MapQuery query, ByteBudget.Lease? lease, CancellationToken cancellation) =>
        ReadDocumentAsync(new() { Robot = robot, Map = query }, lease, cancellation);

    /// <summary>Fetches an encoded <see cref="CovarianceAnswer"/>, chunk by chunk.</summary>
    /// <exception cref="ProblemException">The request was refused.</exception>
    public Task<byte[]> ReadCovarianceAsync(
        string robot, CovarianceQuery query, ByteBudget.Lease lease, CancellationToken cancellation) =>
        ReadDocumentAsync(new() { Robot = robot, Covariance = query }, lease, cancellation);

    /// <summary>Fetches a document of one version of a site, chunk by chunk.</summary>
    /// <exception cref="ProblemException">The request was refused.</exception>
    public Task<byte[]> ReadSiteAsync(
        string site, SiteQuery query, ByteBudget.Lease? lease, CancellationToken cancellation) =>
        ReadDocumentAsync(new() { Site = site, ReadSite = query }, lease, cancellation);

    private async Task<byte[]> ReadDocumentAsync(
        Request request, ByteBudget.Lease? lease, CancellationToken cancellation)
    {
        var first = (await AskAsync(request, cancellation).ConfigureAwait(false)).Chunk;
        var offset = first.Content.Length;
        try
        {
            lease?.Resize(first.DocumentLength);
            var document = new byte[first.DocumentLength];
            first.Content.CopyTo(document, 0);
            while (offset < document.Length)
            {
                var chunk = (await AskAsync(ChunkAt(offset), cancellation).ConfigureAwait(false)).Chunk;
                chunk.Content.CopyTo(document, offset);
                offset += chunk.Content.Length;
            }
            return document;
        }
        finally
        {
            // Reading at its end closes a document, which would otherwise be kept until it expires.
            if (offset < first.DocumentLength && !cancellation.IsCancellationRequested)
                await SendAsync(ChunkAt(first.DocumentLength), cancellation).ConfigureAwait(false);
        }

        Request ChunkAt(int at) => new()
        {
            Robot = request.Robot,
            Site = request.Site,
            Chunk = new() { Document = first.Document, Offset = at },
        };
    }
}
