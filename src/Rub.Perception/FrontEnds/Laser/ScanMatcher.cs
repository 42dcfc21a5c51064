using System.Diagnostics.CodeAnalysis;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <param name="Penalty">In fit: what a pose loses for resting on this guess.</param>
internal readonly record struct Guess(PosePrior Prior, double Penalty);

/// <param name="Covariance">Given the scan and the guess that it rests on.</param>
/// <param name="Inherited">
/// Takes an error of the guess to the error that it leaves: nearly zero where the scan is clear.
/// </param>
/// <param name="Ambiguity">
/// A covariance that reaches towards each other pose that fitted, by how likely that is.
/// </param>
internal readonly record struct TrackedPose(
    Pose2 Pose, double Fit, Matrix3 Covariance, Matrix3 Inherited, Matrix3 Ambiguity);

/// <summary>
/// Finds a scan's pose in the local map. The best fit alone would not do: along a corridor, a scan fits best where it
/// overlaps the map most. So a pose must fit much better to be taken against the guesses.
/// </summary>
/// <param name="guesses">The likeliest first. The last owes nothing to the odometry.</param>
internal sealed class ScanMatcher(ReferenceMap map, Surfel[] cloud, Guess[] guesses)
{
    // A scan with fewer points says nothing.
    private const int MinPoints = 10;

    // In metres and radians.
    private const double NearShift = 0.75, NearTurn = 0.35, FarShift = 2.4;

    // A start this near a pose that has been found would only lead there again.
    private const double SameShift = 0.04, SameTurn = 0.03;

    // Of the usual fit: below it the search may be widened, and below the other the scan counts as not matched.
    private const double Poor = 0.6, Hopeless = 0.25;

    // In fit: the most that a pose loses for defying its guess,
    // and the lead that makes one pose e times likelier than another.
    private const double Defiant = 0.2, Lead = 0.03;

    // The χ² at which it loses half of that.
    private const double Surprising = 16;

    // Of the points. A poor fit with fewer that contradict the map is only a new view, as through a door.
    private const double MaxContradicting = 0.1;

    // A pose far from every guess must fit so many times better: much of a corridor fits when it is turned round.
    private const double FarBetter = 2;

    private const int FarPeaks = 4;

    private readonly List<Attempt> tried = [];

    private Attempt Best => tried.MaxBy(one => one.Score);

    public static bool CanMatch([NotNullWhen(true)] FilteredScan? scan) => scan?.Points.Length >= MinPoints;

    /// <param name="usualFit">Of the last scans.</param>
    /// <param name="last">The pose before.</param>
    /// <returns>Null if the scan fits nowhere.</returns>
    public TrackedPose? Find(double usualFit, Pose2 last)
    {
        if (cloud.Length < MinPoints)
            return null;
        foreach (var guess in guesses)
            Try(guess.Prior.Pose);
        foreach (var peak in CorrelativeMatcher.FindPeaks(
            map.Fine, cloud, new(guesses[0].Prior.Pose, NearShift, NearTurn), most: 1))
            Try(peak.Pose, sameShift: map.Fine.Raster.Side);
        var near = Best.Match;
        if (!DrivesOn(last)
            && near.Fitness < Poor * usualFit
            && (near.Fitness < Hopeless * usualFit || Contradicts(near)))
            foreach (var peak in CorrelativeMatcher.FindPeaks(
                map.Coarse, cloud, new(guesses[^1].Prior.Pose, FarShift, double.Pi), FarPeaks))
                Try(peak.Pose, counts: far =>
                    far.Fitness > double.Max(FarBetter * near.Fitness, Poor * usualFit) && !Contradicts(far));
        tried.RemoveAll(one => one.Score < Hopeless * usualFit);
        return tried.Count > 0 ? Outcome() : null;
    }

    private static double PenaltyOf(Guess guess, in Pose2 pose) =>
        guess.Penalty + Defiant * (1 - Surprising / (Surprising + guess.Prior.ChiSquared(pose)));

    /// <summary>
    /// Whether the wheels report an ordinary step like the last, so that a poor fit is the scan's fault. A robot that
    /// stands may be picked up, and a leap may be the odometry catching up.
    /// </summary>
    private bool DrivesOn(in Pose2 last) => guesses is [{ Prior.Pose: var stated }, .., var coasting]
        && last.IsNear(stated, NearShift, NearTurn) && (stated.Position - last.Position).Length > SameShift
        && coasting.Prior.ChiSquared(stated) < Surprising;

    private bool Contradicts(IcpResult match) =>
        map.CountInFreeSpace(cloud, match.Pose) > MaxContradicting * cloud.Length;

    private void Try(Pose2 start, double sameShift = SameShift, Predicate<IcpResult>? counts = null)
    {
        if (tried.Exists(
            one => one.Start.IsNear(start, sameShift, SameTurn) || one.Match.Pose.IsNear(start, sameShift, SameTurn)))
            return;
        var prior = guesses.MinBy(guess => PenaltyOf(guess, start)).Prior;
        var match = PointToLineIcp.Align(map.Index, cloud, start, prior);
        if (counts?.Invoke(match) != false)
            tried.Add(new(start, prior, match, match.Fitness - guesses.Min(guess => PenaltyOf(guess, match.Pose))));
    }

    private TrackedPose Outcome()
    {
        var (_, prior, (pose, information, fit), score) = Best;
        var held = prior.InformationAt(pose);
        var covariance = (information + held).InverseSymmetric;
        // However well it fits, a pose far from every guess may be a likeness:
        // a beam that strikes a slope draws a wall too.
        var isFar = !Array.Exists(guesses, guess => guess.Prior.Pose.IsNear(pose, NearShift, NearTurn));
        var doubt = isFar ? Matrix3.Outer(pose.ErrorTo(guesses[0].Prior.Pose)) : default;
        foreach (var rival in tried)
            doubt += double.Exp((rival.Score - score) / Lead) / 2 * Matrix3.Outer(pose.ErrorTo(rival.Match.Pose));
        return new(pose, fit, covariance, covariance * held, doubt);
    }

    private readonly record struct Attempt(Pose2 Start, PosePrior Prior, IcpResult Match, double Score);
}
