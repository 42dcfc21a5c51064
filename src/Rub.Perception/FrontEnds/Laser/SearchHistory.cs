using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// How the last searches in a map have gone, which spaces the next ones out. It is stored only for a carried robot.
/// </summary>
/// <param name="Failures">The wide searches that have failed in a row.</param>
/// <param name="FailedAt">The travel at the last of those.</param>
/// <param name="Contradicted">The keyframe that last counted against the pose.</param>
internal readonly record struct SearchHistory(int Failures, double FailedAt, Keyframe? Contradicted)
{
    // A keyframe counts against the pose anew only after so many steps, or after some travel.
    private const int StepsBetweenContradictions = 50;

    private const int StepsForComparison = 3;

    /// <summary>The travel at which the pose was last compared with other places; null if it has not been.</summary>
    public double? ComparedAt { get; init; }

    /// <summary>The step of a first pose that has been confirmed, but not yet compared with other places.</summary>
    public int? UncomparedSince { get; init; }

    /// <summary>The searches in a map since the robot was last tracking.</summary>
    public int Tries { get; init; }

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>In a large map that takes many scans' time, and the user's pose does not wait for it.</summary>
    public bool AwaitsComparison(int step) => step - UncomparedSince <= StepsForComparison;

    /// <summary>Where all has changed no scan fits well, and to compare the same view would show no more.</summary>
    public bool MayCompare(Keyframe keyframe) =>
        ComparedAt is not { } last || keyframe.Travel - last >= Parameters.TravelForNewView;

    /// <summary>The pause between two wide searches grows while they fail, since each may take a second.</summary>
    public bool MaySearchWidely(Keyframe keyframe)
    {
        var pause = Parameters.MinMapSearchPause + Parameters.MapSearchPausePerFailure * Failures;
        return Failures == 0 || keyframe.Travel - FailedAt >= double.Min(Parameters.MaxMapSearchPause, pause);
    }

    /// <summary>What a search for a keyframe in the map has shown.</summary>
    public (SearchHistory, Localization) After(MapSearchResult result, Keyframe keyframe, Localization localization)
    {
        var next = this with
        {
            ComparedAt = result.WasCompared ? keyframe.Travel : ComparedAt,
            UncomparedSince = result.OwesComparison ? keyframe.Step : null,
            Tries = result.Verdict == MapVerdict.Sure ? 0 : Tries + 1,
        };
        if (result.Verdict == MapVerdict.Contradicted && UncomparedSince is { } first)
            localization = localization.Doubted(first);
        if (result.Fix is not null)
        {
            next = next with { Failures = 0 };
            localization = localization.Found();
        }
        else if (result.WasWide)
            next = next with { Failures = Failures + 1, FailedAt = keyframe.Travel };

        return result.Verdict switch
        {
            MapVerdict.Sure => (next, localization.Confirmed(keyframe.Step)),
            MapVerdict.Contradicted when localization.Contradictions == 0 || IsNewView(keyframe) =>
                (next with { Contradicted = keyframe }, localization.Doubted(keyframe.Step).Contradicted()),
            MapVerdict.Contradicted or MapVerdict.Vague => (next, localization.Doubted(keyframe.Step)),
            _ => (next, localization),
        };
    }

    private bool IsNewView(Keyframe keyframe) =>
        Contradicted is null
        || keyframe.Travel - Contradicted.Travel >= Parameters.TravelBetweenContradictions
        || keyframe.Step - Contradicted.Step >= StepsBetweenContradictions;
}
