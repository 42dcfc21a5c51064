using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Why a robot is thought to be where it is looked for.</summary>
internal enum PoseSource
{
    /// <summary>It has been followed there from a sure pose.</summary>
    Tracked,

    /// <summary>So it has, but something has spoken against that since.</summary>
    Doubted,

    /// <summary>The user says so.</summary>
    Given,

    /// <summary>It was there before a break.</summary>
    Guessed,
}

/// <summary>
/// Judges a pose in a map that may be out of date. A bad fit is no reason to give it up, since moved stock fits badly
/// at the right pose. Two things are: lasting walls that are gone, and another place that explains the scans.
/// </summary>
internal sealed class PoseCheck(SavedMap map, LocalMap local, PoseSource source)
{
    // Of the lasting walls in view: with more of them gone, the pose is wrong.
    private const double MaxGoneIfTracked = 0.5, MaxGone = 0.25;

    // Of a scan's points: so many must be near the map's surfaces for a fix.
    private const double MinNearIfTracked = 0.3, MinNear = 0.45;

    // Of a scan's points: with fewer where the map has seen anything, the robot is beyond it.
    private const double MinKnown = 0.5;

    private readonly TolerantRegistration registration = new(map, local);

    private static LaserParameters Parameters => LaserParameters.Default;

    private bool IsTracked => source == PoseSource.Tracked;

    /// <summary>All poses from which a scan could show a part of a map, in the frame of its middle.</summary>
    public static SearchWindow Everywhere(SavedMap map) =>
        new(Pose2.Identity, map.Extent / 2 + FilteredScan.MaxRange, double.Pi);

    /// <summary>Where a robot may have been taken without anybody saying so.</summary>
    public static SearchWindow PlacesAround(in Pose2 pose, SavedMap map)
    {
        var whole = map.Extent / 2 + Parameters.Vicinity;
        var isSmall = whole <= Parameters.KidnapCheckRadius + Parameters.Vicinity;
        return isSmall ? new(Pose2.Identity, whole, double.Pi) : new(pose, Parameters.KidnapCheckRadius, double.Pi);
    }

    /// <param name="window">With the fix, in the frame of the map's middle.</param>
    /// <param name="mayCompare">Other places are searched too, which takes long.</param>
    public MapSearchResult Run(SearchWindow window, bool mayCompare)
    {
        var match = registration.Nearest(window);
        var evidence = registration.EvidenceAt(match.Pose);
        if (AreWallsGone(evidence))
            return new(MapVerdict.Contradicted);
        var hasFix = evidence.Near >= (IsTracked ? MinNearIfTracked : MinNear) * evidence.Points;
        var pose = hasFix ? match.Pose : window.Centre;
        var result = new MapSearchResult(MapVerdict.Unknown) { WasCompared = mayCompare };
        if (mayCompare && FitsElsewhere(pose))
            return result with { Verdict = MapVerdict.Contradicted };
        if (hasFix && (source != PoseSource.Guessed || IsHeldByLastingWalls(match)))
            return WithFix(result with { Verdict = MapVerdict.Sure }, match);
        var isKnown = map.Reference.Occupancy.At(pose.Position) != Occupancy.Unknown
            && evidence.Known >= MinKnown * evidence.Points;
        return result with { IsBeyondMap = !isKnown && !map.WasSeenFrom(pose) };
    }

    /// <summary>A door or a lorry may go, and so may a row of stock that was taken for a wall.</summary>
    private bool AreWallsGone(MapEvidence evidence) =>
        evidence.Gone * Parameters.GlobalSpacing >= Parameters.MinLastingLength
        && evidence.Gone > (IsTracked ? MaxGoneIfTracked : MaxGone) * (evidence.Gone + evidence.Standing);

    private bool FitsElsewhere(Pose2 pose)
    {
        var others = source is PoseSource.Given or PoseSource.Guessed ? Everywhere(map) : PlacesAround(pose, map);
        var expected = LocalRegistration.WindowOf(pose, Tracking.Floor);
        var survey = new GlobalRegistration(map.Reference, local).Survey(others, map.IsOpenNear, expected);
        return survey.IsRivalClearlyBetter
            || (survey.Found is { } found && !GlobalRegistration.IsSamePlace(found.Pose, pose));
    }

    /// <summary>Stock would fit a bay further on as well, so it cannot show that a robot was not moved.</summary>
    private bool IsHeldByLastingWalls(IcpResult match)
    {
        var lasting = map.Reference.LastingWalls(map.RevisitCount).Index;
        var onWalls = PointToLineIcp.Align(
            lasting, local.Query.Cloud, match.Pose, PosePrior.Loose(match.Pose));
        return PoseUncertainty.CovarianceOf(onWalls.Information).TranslationSigma <= Parameters.MaxMatchSigma;
    }

    private MapSearchResult WithFix(MapSearchResult result, IcpResult match)
    {
        var atMatch = LocalRegistration.WindowOf(match.Pose, default);
        var exact = LocalRegistration.Nearest(map.Reference, SurfelCloud.Of(local.Newest.Scan), atMatch);
        var isAmbiguous = match.Ambiguity.TranslationSigma > Parameters.LocalTranslationSigma;
        if (exact.IsGood() && !isAmbiguous && registration.IsUnshiftedAt(exact.Pose))
            return result with { Fix = exact };
        // The next keyframes see the same things, with the same shifts. Together they count as one view.
        var share = IsTracked ? Parameters.KeyframeTranslation / Parameters.TravelForNewView : 1;
        var information = PoseUncertainty.Widened(share * match.Information, match.Ambiguity);
        return result with { Fix = match with { Information = information }, IsAmidChange = true };
    }
}
