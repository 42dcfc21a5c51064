using Rub.Perception.Wire;

namespace Rub.Actors.Storage;

/// <summary>Where a robot is loaded from.</summary>
internal enum LoadFrom
{
    Snapshot,
    Journal,

    /// <summary>For deleting a robot whose history cannot be read.</summary>
    Nothing,
}

/// <summary>What a robot's journal needs of the fleet.</summary>
/// <param name="SnapshotChanges">The fewest steps and amendments between two snapshots.</param>
/// <param name="UpdateCatalog">
/// Enters a robot in the catalog, or takes it out if given null. Gives the reason if that was refused.
/// </param>
/// <param name="Written">Is told how long each change took to write.</param>
internal sealed record JournalSetup(
    string RobotId,
    LoadFrom Source,
    Store Store,
    int SnapshotChanges,
    Func<StoredRobot?, Task<Problem?>> UpdateCatalog,
    Action<TimeSpan> Written)
{
    /// <summary>
    /// The least that is kept of the history of a robot that does not retain all; null to keep all of it.
    /// </summary>
    public int? HistorySteps { get; init; }
}

/// <summary>The snapshots were not of this journal, and have been removed.</summary>
internal sealed class StaleSnapshotException() : Exception("It was newer than the journal, whose later steps are gone");
