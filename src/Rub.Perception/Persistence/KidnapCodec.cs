using Rub.Perception.FrontEnds.Laser;
using static Rub.Perception.Persistence.FilteredScanCodec;

namespace Rub.Perception.Persistence;

/// <summary>What a robot remembers of being carried, so that a restart goes on with the same search.</summary>
internal static class KidnapCodec
{
    /// <returns>Null for a robot that has nothing to remember.</returns>
    public static StoredKidnaps? Encode(KidnapState state, SearchHistory history)
    {
        if (state == KidnapState.None)
            return null;
        var stored = new StoredKidnaps
        {
            BlindScans = state.BlindScans,
            StoppedAt = { state.StoppedAt is { } stop ? Numbers(stop) : [] },
            ChecksPaidAt = state.ChecksPaidAt,
            Open = state.Open is { } open ? Encode(open) : null,
            ApartSince = state.ApartSince,
            Count = state.Count,
            Distance = state.Distance,
        };
        if (state.SuspectAt is { } suspect)
            stored.SuspectAt = suspect;
        if (Searches(stored))
        {
            stored.Failures = history.Failures;
            stored.FailedAt = history.FailedAt;
        }
        return stored;
    }

    public static KidnapState Decode(StoredKidnaps? stored) => stored is null ? KidnapState.None : new()
    {
        BlindScans = stored.BlindScans,
        StoppedAt = stored.StoppedAt.Count > 0 ? PoseOf(stored.StoppedAt) : null,
        SuspectAt = stored.HasSuspectAt ? stored.SuspectAt : null,
        ChecksPaidAt = stored.ChecksPaidAt,
        Open = stored.Open is { } open ? Decode(open) : null,
        ApartSince = stored.ApartSince,
        Count = stored.Count,
        Distance = stored.Distance,
    };

    /// <summary>Whether the robot is looking for itself in the map that it had.</summary>
    public static bool Searches(StoredKidnaps? stored) => stored is { Open: not null } or { ApartSince: > 0 };

    public static SearchHistory HistoryOf(StoredKidnaps? stored) =>
        stored is null ? default : new(stored.Failures, stored.FailedAt, null);

    private static StoredKidnapping Encode(Kidnapping open) => new()
    {
        Stayed = { Numbers(open.Stayed) },
        Tracked = { Numbers(open.Tracked) },
        Link = { UpperTriangle.Of(open.Link) },
        Drift = { UpperTriangle.Of(open.Drift) },
        Travel = open.Travel,
        WasLifted = open.WasLifted,
        WheelsRolled = open.WheelsRolled,
        IsCertain = open.IsCertain,
    };

    private static Kidnapping Decode(StoredKidnapping stored)
    {
        var link = UpperTriangle.ToMatrix3(stored.Link);
        var drift = UpperTriangle.ToMatrix3(stored.Drift);
        return new(PoseOf(stored.Stayed), PoseOf(stored.Tracked), link, drift)
        {
            Travel = stored.Travel,
            WasLifted = stored.WasLifted,
            WheelsRolled = stored.WheelsRolled,
            IsCertain = stored.IsCertain,
        };
    }
}
