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
/// at the right pose. Two things are: beams that go through the building, and another place that explains the scans.
/// All poses are in the frame of the map's middle.
/// </summary>
internal sealed class PoseCheck
{
    // Of a scan's points: so many must be near the map's surfaces for a fix.
    private const double MinNearIfTracked = 0.25, MinNear = 0.38;

    // For each point that is near a surface: with more of the map's walls breached, the pose is wrong.
    private const double MaxBreachedIfTracked = 0.5, MaxBreached = 0.15;

    // Of a scan's points: with fewer where the map has anything, the robot is beyond it.
    private const double MinKnown = 0.5;

    // In points of score. A small view of new stock gains less by chance, at one of the many places that are alike.
    private const double MinGain = 40;

    // The same among lasting walls, for a tracked pose. Some of them are rows of stock.
    private const double MinWallGainIfTracked = 80;

    // Of the local map: so much must be near the map's surfaces to end a doubt. One scan often is, by chance.
    private const double MinOverlapIfDoubted = 0.55;

    // Of a scan's points: so many must be on lasting walls to bear a guess out. Its long walls must fit so well.
    private const double MinStandingIfGuessed = 0.3, MinWallFitIfGuessed = 0.85;

    private readonly SavedMap map;
    private readonly LocalMap local;
    private readonly PoseSource source;
    private readonly TolerantRegistration registration;
    private readonly IcpResult match;
    private readonly MapEvidence evidence;

    // Where the robot is if nothing speaks against it.
    private readonly Pose2 pose;

    public PoseCheck(SavedMap map, LocalMap local, PoseSource source, SearchWindow window)
    {
        this.map = map;
        this.local = local;
        this.source = source;
        registration = new(map, local);
        match = registration.Nearest(window);
        evidence = registration.EvidenceAt(match.Pose);
        pose = HasFix ? match.Pose : window.Centre;
        if (!HasFix)
            evidence = registration.EvidenceAt(pose) with { Near = evidence.Near };
    }

    /// <summary>Stock would fit a bay further on as well, and the building does not.</summary>
    public bool IsHeldByWalls => HasFix && registration.IsHeldByWalls(pose);

    private static LaserParameters Parameters => LaserParameters.Default;

    private bool IsTracked => source == PoseSource.Tracked;

    private bool HasFix => evidence.Near > (IsTracked ? MinNearIfTracked : MinNear) * evidence.Points;

    /// <summary>A door may have been opened, and a lorry may have left.</summary>
    private bool AreWallsBreached =>
        evidence.Breached * Parameters.GlobalSpacing > (IsTracked ? Parameters.MinLastingLength : Parameters.DoorWidth)
        && evidence.Breached > (IsTracked ? MaxBreachedIfTracked : MaxBreached) * evidence.Near;

    /// <summary>Whether the map does not show the ground that a robot is on.</summary>
    public static bool IsBeyond(SavedMap map, in Pose2 pose, MapEvidence evidence)
    {
        var isOnKnownFloor = map.Reference.Occupancy.At(pose.Position) != Occupancy.Unknown;
        return !(isOnKnownFloor && evidence.Known >= MinKnown * evidence.Points) && !map.WasSeenFrom(pose);
    }

    /// <param name="compares">The pose is compared with other places too, which takes long.</param>
    public MapSearchResult Result(bool compares)
    {
        if (AreWallsBreached)
            return new(MapVerdict.Contradicted);
        var isBeyond = IsBeyond(map, pose, evidence);
        var result = new MapSearchResult(MapVerdict.Unknown) { WasCompared = compares, IsBeyondMap = isBeyond };
        // A robot that has driven out of its map may well find the new ground like some of the old.
        var hasDrivenOut = isBeyond && source is (PoseSource.Tracked or PoseSource.Doubted);
        if (compares && !hasDrivenOut && FitsElsewhere(isBeyond && !HasFix))
            return new(MapVerdict.Contradicted) { WasCompared = true };
        // Until it has held for a local map's length, a pose may have fitted by chance. It has to go on fitting.
        if (IsTracked && !HasFix && !isBeyond && !local.IsFull)
            return result with { Verdict = MapVerdict.Contradicted };
        var isSure = source switch
        {
            PoseSource.Guessed => IsHeldByWalls && AreAllWallsAsMapped(),
            PoseSource.Doubted => HasFix && (isBeyond || registration.OverlapAt(pose) >= MinOverlapIfDoubted),
            _ => HasFix,
        };
        return isSure ? WithFix(result with { Verdict = MapVerdict.Sure }) : result;
    }

    /// <param name="isOffMap">Nothing can contradict the pose, so it is enough that the scans fit elsewhere.</param>
    private bool FitsElsewhere(bool isOffMap)
    {
        var others = source is PoseSource.Given or PoseSource.Guessed ? map.Everywhere : map.PlacesAround(pose);
        var expected = LocalRegistration.WindowOf(pose, LocalMap.Floor);
        var survey = GlobalRegistration.In(map, local).Survey(others, map.IsOpenNear, expected);
        if (isOffMap)
            return survey.Found is not null;
        if (IsDecisive(survey, MinGain) && (!IsTracked || registration.IsRecognisable(survey.Rival.Match.Pose, others)))
            return true;
        // Where all stock has changed, only the building can show that the robot is a bay or an aisle off.
        var walls = registration.SurveyWalls(others, expected);
        return IsDecisive(walls, IsTracked ? MinWallGainIfTracked : MinGain)
            && registration.OverlapAt(walls.Rival.Match.Pose) >= registration.OverlapAt(pose);
    }

    /// <summary>Nobody vouches for a guess, and one corner of a building is much like the next.</summary>
    private bool AreAllWallsAsMapped() =>
        evidence.Breached == 0
        && evidence.Standing >= MinStandingIfGuessed * evidence.Points
        && registration.WallFitnessAt(pose) >= MinWallFitIfGuessed;

    private static bool IsDecisive(PlaceSurvey survey, double minGain) =>
        survey.IsRivalClearlyBetter && survey.Rival.Score - survey.Expected.Score >= minGain;

    private MapSearchResult WithFix(MapSearchResult result)
    {
        var atMatch = LocalRegistration.WindowOf(match.Pose, default);
        var exact = LocalRegistration.Nearest(map.Reference, SurfelCloud.Of(local.Newest.Scan), atMatch);
        var isAmbiguous = match.Ambiguity.TranslationSigma > Parameters.LocalTranslationSigma;
        if (exact.IsGood() && !isAmbiguous && registration.IsUnshiftedAt(exact.Pose))
            return result with { Fix = exact };
        // The next keyframes see the same things, with the same shifts. Together they count as one view.
        var share = IsTracked ? Parameters.KeyframeTranslation / Parameters.TravelForNewView : 1;
        var information = share * PoseUncertainty.Widened(match.Information, match.Ambiguity);
        return result with { Fix = match with { Information = information }, IsAmidChange = true };
    }
}
