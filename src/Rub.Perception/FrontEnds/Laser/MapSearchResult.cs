using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

internal enum MapVerdict
{
    /// <summary>The scan says nothing either way, as beyond the map's edge.</summary>
    Unknown,
    Sure,

    /// <summary>The pose is known too loosely to be of use.</summary>
    Vague,

    /// <summary>The scan speaks against the pose: walls are breached, or another place explains it.</summary>
    Contradicted,
}

/// <param name="Fix">The keyframe's pose in the map; null if none was found.</param>
/// <param name="WasWide">The search was one of those that take long.</param>
internal readonly record struct MapSearchResult(MapVerdict Verdict, IcpResult? Fix = null, bool WasWide = false)
{
    /// <summary>
    /// If it was found among the robot's own scans: the nearest of them, and the pose that the search had for that.
    /// </summary>
    public (int Step, Pose2 Pose)? Anchor { get; init; }

    /// <summary>Of the fix of a robot that was tracking; see <see cref="MatchNoise.InnovationOf"/>.</summary>
    public double? Innovation { get; init; }

    /// <summary>For a robot that may have been carried.</summary>
    public KidnapFinding Kidnap { get; init; }

    /// <summary>The pose has been compared with other places.</summary>
    public bool WasCompared { get; init; }

    /// <summary>It has not, and the next search must do so.</summary>
    public bool OwesComparison { get; init; }

    /// <summary>Things have been shifted. The fix's covariance is of their shifts, and not of the laser.</summary>
    public bool IsAmidChange { get; init; }

    /// <summary>The map does not show the ground that the robot is on.</summary>
    public bool IsBeyondMap { get; init; }

    /// <summary>The fix is further from the user's first pose than that pose's sigmas allow.</summary>
    public bool CorrectsFirstPose { get; init; }

    /// <summary>The new <see cref="LaserFrontEnd.GivenSigma"/>; null if that stays.</summary>
    public double? GivenSigma { get; init; }
}
