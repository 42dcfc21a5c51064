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
/// <param name="Information">Of the scan alone.</param>
internal readonly record struct TrackedPose(
    Pose2 Pose, double Fit, Matrix3 Covariance, Matrix3 Inherited, Matrix3 Ambiguity, Matrix3 Information)
{
    /// <inheritdoc cref="IcpResult.Residual"/>
    public double Residual { get; init; }
}

/// <summary>
/// Finds a scan's pose in the local map. The best fit alone would not do: along a corridor, a scan fits best where it
/// overlaps the map most. So a pose must fit much better to be taken against the guesses.
/// </summary>
/// <param name="guesses">The likeliest first. The last owes nothing to the odometry.</param>
internal sealed class ScanMatcher(ReferenceMap map, Surfel[] cloud, Guess[] guesses)
{
    // A scan with fewer points says nothing.
    private const int MinPoints = 10;

    // Of the usual fit: below it the search may be widened, and below the other the scan counts as not matched.
    private const double PoorFit = 0.6, HopelessFit = 0.25;

    // In fit: the most that a pose loses for defying its guess,
    // and the lead that makes one pose e times likelier than another.
    private const double MaxPenalty = 0.2, ScoreScale = 0.03;

    // The χ² at which it loses half of that.
    private const double HalfPenaltyChiSquared = 16;

    // Of the points. A poor fit with fewer that contradict the map is only a new view, as through a door.
    private const double MaxContradicting = 0.1;

    // A pose far from every guess must fit so many times better: much of a corridor fits when it is turned round.
    private const double MinFarFitRatio = 2;

    // Of the usual fit: a scan that fits so well at the predicted pose bears it out.
    private const double ConfirmingFit = 0.9;

    private const int FarPeaks = 4;

    private readonly List<Attempt> tried = [];

    private static LaserParameters Parameters => LaserParameters.Default;

    private Attempt Best => tried.MaxBy(one => one.Score);

    public static bool CanMatch([NotNullWhen(true)] FilteredScan? scan) => scan?.Points.Length >= MinPoints;

    /// <summary>Refines the likeliest guess alone, which takes a fraction of the time that a search does.</summary>
    /// <param name="usualFit">Of the last scans.</param>
    /// <returns>Null unless the scan bears it out, and is too near the last keyframe to be the next.</returns>
    public TrackedPose? Confirm(double usualFit)
    {
        var (prior, penalty) = guesses[0];
        if (cloud.Length < MinPoints || !KeyframeRule.IsNearNewest(prior.Pose))
            return null;
        var match = PointToLineIcp.Refine(map.Index, cloud, prior);
        // A corridor fits anywhere along itself, while the few returns that would deny the guess are out of reach.
        var isFixed = PoseUncertainty.CovarianceOf(match.Information).TranslationSigma <= Parameters.ConfirmedSigma;
        var isBorneOut = isFixed
            && match.Fitness >= ConfirmingFit * usualFit
            && prior.ChiSquared(match.Pose) < HalfPenaltyChiSquared
            && KeyframeRule.IsNearNewest(match.Pose);
        if (!isBorneOut)
            return null;
        tried.Add(new(prior.Pose, prior, match, match.Fitness - penalty));
        return Outcome();
    }

    /// <param name="usualFit">Of the last scans.</param>
    /// <param name="last">The pose before.</param>
    /// <returns>Null if the scan fits nowhere.</returns>
    public TrackedPose? Find(double usualFit, Pose2 last)
    {
        if (cloud.Length < MinPoints)
            return null;
        foreach (var guess in guesses)
            Try(guess.Prior.Pose, Parameters.SameStartTranslation);
        var window = new SearchWindow(
            guesses[0].Prior.Pose, Parameters.TrackingTranslation, Parameters.TrackingRotation);
        foreach (var peak in CorrelativeMatcher.FindPeaks(map.Fine, cloud, window, maxCount: 1))
            Try(peak.Pose, map.Fine.Raster.Side);
        var near = Best.Match;
        if (!DrivesOn(last) && IsImplausible(near, usualFit))
            SearchFar(near, usualFit);
        tried.RemoveAll(one => one.Score < HopelessFit * usualFit);
        return tried.Count > 0 ? Outcome() : null;
    }

    private static bool IsInWindow(in Pose2 centre, in Pose2 pose) =>
        centre.IsNear(pose, Parameters.TrackingTranslation, Parameters.TrackingRotation);

    private static double PenaltyOf(Guess guess, in Pose2 pose) =>
        guess.Penalty
        + MaxPenalty * (1 - HalfPenaltyChiSquared / (HalfPenaltyChiSquared + guess.Prior.ChiSquared(pose)));

    /// <summary>
    /// Whether the wheels report an ordinary step like the last, so that a poor fit is the scan's fault. A robot that
    /// stands may be picked up, and a leap may be the odometry catching up.
    /// </summary>
    private bool DrivesOn(in Pose2 last)
    {
        var hasOdometry = guesses.Length >= 2;
        if (!hasOdometry)
            return false;
        var stated = guesses[0].Prior.Pose;
        var coasting = guesses[^1].Prior;
        var hasMoved = (stated.Position - last.Position).Length > Parameters.SameStartTranslation;
        return hasMoved && IsInWindow(last, stated) && coasting.ChiSquared(stated) < HalfPenaltyChiSquared;
    }

    private bool IsImplausible(IcpResult match, double usualFit)
    {
        var isPoor = match.Fitness < PoorFit * usualFit;
        var isHopeless = match.Fitness < HopelessFit * usualFit;
        return isPoor && (isHopeless || Contradicts(match));
    }

    /// <param name="near">The best match near the guesses.</param>
    private void SearchFar(IcpResult near, double usualFit)
    {
        var window = new SearchWindow(guesses[^1].Prior.Pose, Parameters.RecoveryTranslation, double.Pi);
        var fitToBeat = double.Max(MinFarFitRatio * near.Fitness, PoorFit * usualFit);
        foreach (var peak in CorrelativeMatcher.FindPeaks(map.Coarse, cloud, window, FarPeaks))
            Try(peak.Pose, Parameters.SameStartTranslation, IsClearlyBetter);

        bool IsClearlyBetter(IcpResult far) => far.Fitness > fitToBeat && !Contradicts(far);
    }

    private bool Contradicts(IcpResult match) =>
        map.CountInFreeSpace(cloud, match.Pose) > MaxContradicting * cloud.Length;

    /// <param name="sameTranslation">In metres: a start this near to an earlier attempt is not tried.</param>
    private void Try(Pose2 start, double sameTranslation, Predicate<IcpResult>? counts = null)
    {
        if (tried.Exists(one => IsAtStart(one.Start) || IsAtStart(one.Match.Pose)))
            return;
        var prior = guesses.MinBy(guess => PenaltyOf(guess, start)).Prior;
        var match = PointToLineIcp.Align(map.Index, cloud, start, prior);
        if (counts is not null && !counts(match))
            return;
        var penalty = guesses.Min(guess => PenaltyOf(guess, match.Pose));
        tried.Add(new(start, prior, match, match.Fitness - penalty));

        bool IsAtStart(Pose2 pose) => pose.IsNear(start, sameTranslation, Parameters.SameStartRotation);
    }

    private TrackedPose Outcome()
    {
        var best = Best;
        var (pose, information, fit) = best.Match;
        var priorInformation = best.Prior.InformationAt(pose);
        var covariance = (information + priorInformation).InverseSymmetric;
        // However well it fits, a pose far from every guess may be a likeness:
        // a beam that strikes a slope draws a wall too.
        var isFar = !Array.Exists(guesses, guess => IsInWindow(guess.Prior.Pose, pose));
        var ambiguity = isFar ? Matrix3.Outer(pose.ErrorTo(guesses[0].Prior.Pose)) : default;
        foreach (var rival in tried)
        {
            var weight = double.Exp((rival.Score - best.Score) / ScoreScale) / 2;
            ambiguity += weight * Matrix3.Outer(pose.ErrorTo(rival.Match.Pose));
        }
        return new(pose, fit, covariance, covariance * priorInformation, ambiguity, information)
        {
            Residual = best.Match.Residual,
        };
    }

    private readonly record struct Attempt(Pose2 Start, PosePrior Prior, IcpResult Match, double Score);
}
