using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Finds a scan's pose in the local map. The best fit alone would not do: along a corridor, a scan fits best where it overlaps
/// the map most. So a pose must fit much better to be taken against the guesses.
/// </summary>
/// <param name="guesses">The likeliest first.</param>
internal sealed class ScanMatcher(Reference map, Surfel[] cloud, Prior[] guesses)
{
    /// <summary>A scan with fewer points says nothing.</summary>
    public const int LeastPoints = 10;

    // In metres and radians.
    private static readonly double NearShift = 0.75, NearTurn = Knob.Of("NTURN", 0.35), FarShift = 2.4;

    // A start this near a pose that has been found would only lead there again.
    private const double SameShift = 0.12, SameTurn = 0.03;

    // Of the usual fit: below it the search may be widened, and below the other the scan counts as not matched.
    private static readonly double Poor = Knob.Of("POOR", 0.6), Hopeless = Knob.Of("HOPELESS", 0.25);

    // In fit: what a pose loses for resting on a lesser guess, and the most that it loses for defying its guess.
    private static readonly double Lesser = Knob.Of("LESSER", 0.08), Defiant = Knob.Of("DEFIANT", 0.2);

    // The χ² at which it loses half of that.
    private const double Surprising = 16;

    // Of the points. A poor fit with fewer that contradict the map is only a new view, as through a door.
    private static readonly double MostContradicting = Knob.Of("TCONTRA", 0.1);

    // A pose far from every guess must fit so many times better: much of a corridor fits when it is turned round.
    private const double FarBetter = 2;

    private const int FarPeaks = 4;

    private readonly List<Pose2> tried = [];

    /// <param name="usualFit">Of the last scans.</param>
    /// <returns>With the information of its guess too. Null if the scan fits nowhere.</returns>
    public Match? Find(double usualFit)
    {
        if (cloud.Length < LeastPoints)
            return null;
        var near = Correlation.Peaks(map.Fine, cloud, new(guesses[0].Pose, NearShift, NearTurn), most: 1);
        var best = Try(guesses.Select(guess => guess.Pose).Concat(near.Select(peak => peak.Pose))).MaxBy(one => one.Score);
        if (best.Match.Fit < Poor * usualFit && (best.Match.Fit < Hopeless * usualFit || Contradicts(best)))
        {
            var far = Correlation.Peaks(map.Coarse, cloud, new(guesses[0].Pose, FarShift, double.Pi), FarPeaks);
            best = Try(far.Select(peak => peak.Pose)).Where(one => one.Match.Fit > FarBetter * best.Match.Fit && !Contradicts(one))
                .Prepend(best).MaxBy(one => one.Score);
        }
        return best.Match.Fit >= Hopeless * usualFit ? best.Match : null;
    }

    private bool Contradicts(Scored one) => map.Contradictions(cloud, one.Match.Pose) > MostContradicting * cloud.Length;

    private IEnumerable<Scored> Try(IEnumerable<Pose2> starts)
    {
        foreach (var start in starts.Where(start => !tried.Exists(known => known.IsNear(start, SameShift, SameTurn))))
        {
            var guess = Likeliest(start).Guess;
            var match = Refinement.Run(map.Surfaces, cloud, start, guess);
            tried.AddRange(start, match.Pose);
            yield return new(
                match with { Information = match.Information + guess.InformationAt(match.Pose) }, match.Fit - Likeliest(match.Pose).Penalty);
        }
    }

    private (Prior Guess, double Penalty) Likeliest(Pose2 pose) => guesses
        .Select((guess, rank) => (Guess: guess, Penalty: (rank > 0 ? Lesser : 0) + Defiant * (1 - Surprising / (Surprising + guess.ChiSquared(pose)))))
        .MinBy(one => one.Penalty);

    private readonly record struct Scored(Match Match, double Score);
}
