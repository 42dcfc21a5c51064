namespace Rub.Actors.Storage;

/// <summary>Says when a journal gets a snapshot, and when a base: a snapshot among its events.</summary>
internal static class SnapshotPolicy
{
    // A snapshot is due when the run has grown by this part of itself,
    // so all of them together cost some twenty of the last.
    private const int GrowthBetweenSnapshots = 20;

    // The snapshots of a robot that does not retain all do not grow, so neither may what is replayed after one.
    private const int MaxBetweenSnapshots = 500;

    // A journal is cut only at a base, so it holds up to one such stretch more than it must.
    // Each is deleted in one transaction.
    private const int BasesInHistory = 4, MinBetweenBases = 64, MaxBetweenBases = 10_000;

    /// <param name="snapshotChanges">The <see cref="StoredRobot.Changes"/> of the last snapshot.</param>
    public static bool IsSnapshotDue(this JournalSetup setup, StoredRobot robot, long snapshotChanges)
    {
        var grown = long.Min(
            snapshotChanges / GrowthBetweenSnapshots, robot.RetainsAll ? long.MaxValue : MaxBetweenSnapshots);
        return robot.Changes - snapshotChanges >= long.Max(setup.SnapshotChanges, grown);
    }

    /// <returns>The robot to write as a base; null if none is due.</returns>
    public static StoredRobot? DueBase(this JournalSetup setup, StoredRobot robot)
    {
        if (setup.HistorySteps is not { } kept || robot.RetainsAll)
            return null;
        var stepsSinceBase = robot.Step + 1 - robot.Index.StepAfterBase;
        var interval = int.Clamp(kept / BasesInHistory, MinBetweenBases, MaxBetweenBases);
        return stepsSinceBase >= interval ? robot.AsBase(kept) : null;
    }
}
