using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.FrontEnds.Laser;

/// <param name="Penalty">In fit: what a pose loses for resting on this guess.</param>
internal readonly record struct Guess(Prior Prior, double Penalty);

/// <summary>
/// Finds a scan's pose in the local map. The best fit alone would not do: along a corridor, a scan fits best where it overlaps
/// the map most. So a pose must fit much better to be taken against the guesses.
/// </summary>
/// <param name="guesses">The likeliest first.</param>
internal sealed class ScanMatcher(Reference map, Surfel[] cloud, Guess[] guesses)
{
    /// <summary>A scan with fewer points says nothing.</summary>
    public const int LeastPoints = 10;

    // In metres and radians.
    private const double NearShift = 0.75, NearTurn = 0.35, FarShift = 2.4;

    // A start this near a pose that has been found would only lead there again.
    private const double SameShift = 0.04, SameTurn = 0.03;

    // Of the usual fit: below it the search may be widened, and below the other the scan counts as not matched.
    private const double Poor = 0.6, Hopeless = 0.25;

    // In fit: the most that a pose loses for defying its guess, and the lead that makes one pose e times likelier than another.
    private const double Defiant = 0.2, Lead = 0.03;

    // The χ² at which it loses half of that.
    private const double Surprising = 16;

    // Of the points. A poor fit with fewer that contradict the map is only a new view, as through a door.
    private const double MostContradicting = 0.1;

    // A pose far from every guess must fit so many times better: much of a corridor fits when it is turned round.
    private const double FarBetter = 2;

    private const int FarPeaks = 4;

    private readonly List<(Pose2 Start, Match Match, double Score)> tried = [];

    private (Pose2 Start, Match Match, double Score) Best => tried.MaxBy(one => one.Score);

    /// <param name="usualFit">Of the last scans.</param>
    /// <returns>
    /// The match, with the information of its guess too; and a covariance that reaches towards each other pose by how likely that is.
    /// Null if the scan fits nowhere.
    /// </returns>
    public (Match Match, Matrix3 Doubt)? Find(double usualFit)
    {
        if (cloud.Length < LeastPoints)
            return null;
        var expected = guesses[0].Prior.Pose;
        foreach (var guess in guesses)
            Try(guess.Prior.Pose);
        foreach (var peak in Correlation.Peaks(map.Fine, cloud, new(expected, NearShift, NearTurn), most: 1))
            Try(peak.Pose, sameShift: map.Fine.Raster.Side);
        var near = Best.Match;
        if (near.Fit < Poor * usualFit && (near.Fit < Hopeless * usualFit || Contradicts(near)))
            foreach (var peak in Correlation.Peaks(map.Coarse, cloud, new(expected, FarShift, double.Pi), FarPeaks))
                Try(peak.Pose, counts: far => far.Fit > FarBetter * near.Fit && !Contradicts(far));
        return Best.Match.Fit >= Hopeless * usualFit ? (Best.Match, Doubt()) : null;
    }

    private bool Contradicts(Match match) => map.Contradictions(cloud, match.Pose) > MostContradicting * cloud.Length;

    private void Try(Pose2 start, double sameShift = 0, Predicate<Match>? counts = null)
    {
        sameShift = double.Max(sameShift, SameShift);
        if (tried.Exists(one => one.Start.IsNear(start, sameShift, SameTurn) || one.Match.Pose.IsNear(start, sameShift, SameTurn)))
            return;
        var prior = guesses.MinBy(guess => PenaltyOf(guess, start)).Prior;
        var match = Refinement.Run(map.Surfaces, cloud, start, prior);
        if (counts?.Invoke(match) != false)
            tried.Add((
                start, match with { Information = match.Information + prior.InformationAt(match.Pose) },
                match.Fit - guesses.Min(guess => PenaltyOf(guess, match.Pose))));
    }

    private static double PenaltyOf(Guess guess, in Pose2 pose) =>
        guess.Penalty + Defiant * (1 - Surprising / (Surprising + guess.Prior.ChiSquared(pose)));

    private Matrix3 Doubt()
    {
        var (_, best, score) = Best;
        return tried.Aggregate(default(Matrix3), (doubt, rival) =>
            doubt + double.Exp((rival.Score - score) / Lead) / 2 * Matrix3.Outer(best.Pose.ErrorTo(rival.Match.Pose)));
    }
}
