using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Storage;

/// <summary>Why a store takes no changes at present, and what goes on meanwhile.</summary>
/// <param name="AllowsReading">What is in memory is still the newest that is known.</param>
internal sealed record Outage(string Cause, bool AllowsReading = true, bool AllowsDeleting = false)
{
    public static Outage DiskFull { get; } =
        new("the store's disk is full", AllowsDeleting: true) { Code = RefusalCode.StoreFull };

    public static Outage Unreachable { get; } = new("the database cannot be reached");

    public static Outage ReadOnly { get; } = new("the database is a standby, or is read-only");

    public static Outage HeldByAnother { get; } = new("another process holds this store", AllowsReading: false);

    public static Outage Unconfirmed { get; } =
        new("this process stood still, and may have lost the store", AllowsReading: false);

    /// <summary>The database's own words. They may name hosts and users, and go to the log alone.</summary>
    public string Detail { get; init; } = "";

    public RefusalCode Code { get; private init; } = RefusalCode.StoreUnavailable;

    public bool Allows(Request request) => request switch
    {
        { IsRead: true } or { IsPlan: true } or { List: not null } or { ListSites: not null } => AllowsReading,
        { Delete: not null } or { Unregister: not null } => AllowsDeleting,
        _ => false,
    };
}
