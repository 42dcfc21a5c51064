using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;

namespace Rub.Perception.Localizing;

internal enum TrackingState
{
    Tracking,

    /// <summary>The robot has a pose in its map, which the measurements do not bear out at present.</summary>
    Uncertain,

    /// <summary>No pose has been found in the map since the start, or since the belief was cut.</summary>
    Lost,
}

/// <summary>
/// A robot's answer to "where am I?", in two parts: whether it knows its pose in its map, and whether it knows where
/// that map lies in the world.
/// </summary>
internal sealed record Localization
{
    // One contradiction is a crowd, a ramp or an open door. So many in a row mean the wrong place.
    private const int MaxContradictions = 4;

    public TrackingState State { get; init; }

    /// <summary>
    /// The step of the first pose that is not borne out; beyond all steps while the robot is tracking.
    /// </summary>
    public int UncertainSince { get; init; } = int.MaxValue;

    /// <summary>How often in a row the measurements have spoken against the pose.</summary>
    public int Contradictions { get; init; }

    /// <summary>The step from which the belief knows nothing of the earlier poses; 0 at the start.</summary>
    public int CutAt { get; init; }

    public bool HasSavedMap { get; init; }

    /// <summary>False if the robot started with no idea of its position, and nothing has told it since.</summary>
    public bool KnowsPosition { get; init; } = true;

    /// <summary>
    /// False if it started with no idea of its heading, or has lost it, and has not found it since. The belief may be
    /// sure of a wrong one: at rest the cost is flat, and on setting off it is as flat at its highest as at its lowest.
    /// </summary>
    public bool KnowsHeading { get; init; } = true;

    /// <summary>The map's origin on the globe: the saved map's, the rig's, or else the first GNSS fix.</summary>
    public Geodetic? Datum { get; init; }

    /// <summary>No fix has had a height yet. The first that has one gives it to the datum.</summary>
    public bool DatumLacksHeight { get; init; }

    public bool HasRig { get; init; }

    /// <summary>How far the fixes are from the robot since they jumped. They may yet turn out to be right.</summary>
    public Point3 FixJump { get; init; }

    /// <summary>Whether a GNSS fix has come since <see cref="CutAt"/>, in a saved map.</summary>
    public bool HasGnssSinceCut { get; init; }

    /// <summary>Only GNSS says where the robot is. It may be metres off the map, whatever its sigma says.</summary>
    public bool IsPlacedByGnssAlone => State == TrackingState.Lost && HasGnssSinceCut;

    public bool IsTracking => State == TrackingState.Tracking;

    /// <summary>A robot that draws its own map from the start is where that says, until it is cut.</summary>
    public bool CanBeLost => HasSavedMap || CutAt > 0;

    /// <summary>The belief is wrong, and must forget where the robot is.</summary>
    public bool MustCut => Contradictions >= MaxContradictions;

    /// <summary>Whether the robot has sensors that tie its map to the world.</summary>
    public bool UsesWorldFrame => HasRig || Datum is not null;

    public bool SeeksHeading => UsesWorldFrame && !KnowsHeading;

    /// <summary>In a saved map, even a pose that the user gives does not count until a scan bears it out.</summary>
    public static Localization Start(Rig? rig, bool hasSavedMap)
    {
        var start = new Localization { HasRig = rig is not null, Datum = rig?.Datum, HasSavedMap = hasSavedMap };
        return hasSavedMap ? start.Cut(0) : start;
    }

    /// <summary>Nothing links this step to the earlier ones.</summary>
    public Localization Cut(int step) => this with
    {
        State = TrackingState.Lost,
        UncertainSince = step,
        Contradictions = 0,
        CutAt = step,
        HasGnssSinceCut = false,
    };

    /// <summary>The pose of this step is not borne out.</summary>
    public Localization Doubted(int step) =>
        IsTracking ? this with { State = TrackingState.Uncertain, UncertainSince = step } : this;

    public Localization Contradicted() => this with { Contradictions = Contradictions + 1 };

    /// <summary>A pose has been found in the map, though perhaps only loosely.</summary>
    public Localization Found() => this with
    {
        State = IsTracking ? TrackingState.Tracking : TrackingState.Uncertain,
        Contradictions = 0,
        KnowsHeading = KnowsHeading || HasSavedMap,
    };

    /// <summary>The pose of this step is borne out. That says nothing of an uncertainty that began later.</summary>
    public Localization Confirmed(int step)
    {
        if (!IsTracking && UncertainSince > step)
            return this;
        return this with { State = TrackingState.Tracking, UncertainSince = int.MaxValue, Contradictions = 0 };
    }

    /// <summary>
    /// The newest pose's covariance as it is answered: the belief's, and what an unsure heading or a jump adds.
    /// </summary>
    public double[,] CovarianceOf(SlamState slam)
    {
        var covariance = slam.Belief.Covariance(slam.PoseKey);
        if (UsesWorldFrame)
            YawUncertainty.Widen(covariance, slam.Pose, KnowsHeading ? 0 : FirstPrior.AnyAngle * FirstPrior.AnyAngle);
        if (FixJump != default)
            AddJump(covariance, slam.Pose);
        return covariance;
    }

    private void AddJump(double[,] covariance, in Value pose)
    {
        var own = pose.ToPose3().Rotation.Inverse * FixJump;
        var axes = pose.Space.PointKind.Dimension;
        for (var row = 0; row < axes; row++)
            for (var column = 0; column < axes; column++)
                covariance[row, column] += own[row] * own[column];
    }
}
