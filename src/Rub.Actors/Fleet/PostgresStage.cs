using Rub.Actors.Storage.Postgres;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

/// <summary>Refuses changes at once while the database is away, so robots stay in memory and can still be read.</summary>
internal sealed class PostgresStage(PostgresStore store) : IFleetStage
{
    public string? Obstacle => store.Lease.IsHeld ? null : "the database cannot be reached";

    public Task<Reply>? Intercept(Request request, CancellationToken cancellation) =>
        Obstacle is { } cause && request is { IsRead: false, IsPlan: false, List: null }
            ? Task.FromResult(Problem.Unavailable(cause).ToReply())
            : null;
}
