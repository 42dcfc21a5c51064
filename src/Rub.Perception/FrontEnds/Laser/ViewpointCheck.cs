using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Matches the newest keyframe with one earlier keyframe alone: a short loop closure that needs no loop. If a laser
/// only has white noise, that agrees with tracking as well as the residuals say. Any more is an error that changes with
/// the viewpoint, as of a tilt, a bent sweep or a rough wall, and no averaging takes it away.
/// </summary>
internal static class ViewpointCheck
{
    // In keyframes: far enough for another view, and near enough to see the same walls.
    private const int Lag = 4;

    private const double MinFit = 0.25;

    /// <returns>The χ² per dimension beyond what the residuals explain; null if the scans share too little.</returns>
    public static double? ExcessOf(LocalMap local)
    {
        var lag = int.Min(Lag, local.Keyframes.Length - 1);
        if (lag < 1)
            return null;
        var earlier = local.Keyframes[^(lag + 1)];
        var tracked = earlier.Tracked.Between(local.Newest.Tracked);
        var reference = new ReferenceMap([new(earlier.Scan, Pose2.Identity)], sifts: false);
        var match = PointToLineIcp.Align(
            reference.Index, SurfelCloud.Of(local.Newest.Scan), tracked, PosePrior.Loose(tracked));
        if (match.Fitness < MinFit)
            return null;

        var ofMatch = PoseUncertainty.CovarianceOf(match.Information);
        var ofTracking = lag * (ofMatch + LocalMap.Floor);
        var share = (ofTracking + ofMatch).InverseSymmetric * ofMatch;
        var explained = match.Residual * (share.X.X + share.Y.Y + share.Z.Z) / 3;
        return MatchNoise.InnovationOf(match, tracked, ofTracking) - explained;
    }
}
