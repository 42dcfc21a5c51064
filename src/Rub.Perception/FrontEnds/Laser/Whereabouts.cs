namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Whether a robot knows where it is in a saved map, or in its own after it has resumed.</summary>
/// <param name="LostSince">The step of the first pose that is in doubt; null while none is.</param>
/// <param name="Strikes">How often in a row a search has not lifted the doubt.</param>
/// <param name="CutAt">The step from which the belief knows nothing of the earlier poses; 0 at the start.</param>
/// <param name="IsAdrift">No pose since then has been found in the map.</param>
internal sealed record Whereabouts(int? LostSince, int Strikes, int CutAt, bool IsAdrift)
{
    // One is a crowd, a ramp or an open door. So many, each a metre or so many steps after the last,
    // are the wrong place.
    private const int MaxStrikes = 4, StepsBetweenStrikes = 50;
    private const double TravelBetweenStrikes = 1;

    // In metres of travel between two wide searches. It grows while they fail,
    // since each may take a second in a large map.
    private const double MinPause = 0.5, MaxPause = 5, PauseByFailure = 0.1;

    /// <summary>Even a pose that the user gives is doubted until a scan bears it out.</summary>
    public static Whereabouts Unknown { get; } = new(0, 0, 0, IsAdrift: true);

    /// <summary>
    /// The wide searches that have failed in a row, and the travel at the last. A restart forgets them.
    /// </summary>
    public (int Count, double Travel) Failures { get; init; }

    /// <summary>The keyframe of the last strike. A restart forgets it.</summary>
    public Keyframe? Struck { get; init; }

    public bool IsLost => LostSince is not null;

    /// <summary>The belief is wrong, and must forget where the robot is.</summary>
    public bool MustCut => Strikes >= MaxStrikes;

    public static Whereabouts CutOff(int step) => Unknown with { LostSince = step, CutAt = step };

    public Whereabouts Doubted(int step) => this with { LostSince = LostSince ?? step };

    public bool MaySearchWidely(Keyframe keyframe) => Failures.Count == 0
        || keyframe.Travel - Failures.Travel >= double.Min(MaxPause, MinPause + PauseByFailure * Failures.Count);

    public Whereabouts After(MapSearchResult finding, Keyframe keyframe)
    {
        var next = finding switch
        {
            { Fix: not null } => this with { Strikes = 0, IsAdrift = false, Failures = default },
            { WasWide: true } => this with { Failures = (Failures.Count + 1, keyframe.Travel) },
            _ => this,
        };
        return finding.Verdict switch
        {
            // A doubt that began after the keyframe is not lifted by it.
            MapVerdict.Sure when !(LostSince > keyframe.Step) =>
                next with { LostSince = null, Strikes = 0, IsAdrift = false },
            MapVerdict.Vague => next.Doubted(keyframe.Step),
            MapVerdict.Contradicted => next.Doubted(keyframe.Step).StruckBy(keyframe),
            _ => next,
        };
    }

    private Whereabouts StruckBy(Keyframe keyframe) =>
        Strikes > 0
        && keyframe.Travel - Struck?.Travel < TravelBetweenStrikes
        && keyframe.Step - Struck?.Step < StepsBetweenStrikes
            ? this
            : this with { Strikes = Strikes + 1, Struck = keyframe };
}
