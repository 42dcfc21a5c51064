using System.Data.Common;
using Akka.Actor.Setup;
using Akka.Configuration;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Storage;

/// <summary>What the fleet must know of its store, beside what the persistence plugins do.</summary>
internal abstract class Store
{
    /// <summary>The persistence plugins' settings.</summary>
    public abstract Config Config { get; }

    /// <summary>What of them cannot be said in HOCON.</summary>
    public virtual Setup? Setup => null;

    /// <summary>Null while it can be written.</summary>
    public abstract Outage? Outage { get; }

    /// <summary>
    /// Grows whenever another process may have held the store. What was loaded in an earlier term may be stale.
    /// </summary>
    public virtual int Term => 0;

    /// <summary>Grows whenever robots have been added from outside.</summary>
    public virtual int Imports => 0;

    /// <returns>Null unless an outage forbids the request.</returns>
    public Problem? RefusalOf(Request request) =>
        Outage is { } outage && !outage.Allows(request) ? Problem.Unavailable(outage.Code, outage.Cause) : null;

    /// <summary>Is told why a write failed, since that may be the start of an outage.</summary>
    public virtual void ReportFailure(Exception cause)
    {
    }

    /// <summary>Lets a deletion write to a full disk, until this is disposed.</summary>
    public virtual IDisposable? BorrowReserve() => null;

    /// <summary>
    /// Some of an entity's events but its bases, in order. It waits for the database, and may be called on any thread.
    /// </summary>
    public abstract IEnumerable<IStored> ReadEvents(string entity, long first, long last);

    /// <summary>
    /// Gives back the space of an entity's snapshots and events, where the plugins' own deletion would not.
    /// </summary>
    public virtual Task ReclaimAsync(string entity, long lastEvent) => Task.CompletedTask;

    /// <summary><see cref="ReadEvents(string, long, long)"/> from a table of the plugin's.</summary>
    protected static IEnumerable<IStored> ReadEvents(
        Func<DbConnection> connect, string table, string entity, long first, long last)
    {
        var query = $"""
            SELECT manifest, message FROM {table}
            WHERE persistence_id = @p0 AND sequence_number BETWEEN @p1 AND @p2 AND manifest <> @p3
            ORDER BY sequence_number
            """;
        using var connection = connect();
        foreach (var row in connection.Rows(query, entity, first, last, StoreSerializer.ManifestOf(new RobotBase())))
            yield return (IStored)StoreSerializer.Decode(row.GetFieldValue<byte[]>(1), row.GetString(0));
    }
}
