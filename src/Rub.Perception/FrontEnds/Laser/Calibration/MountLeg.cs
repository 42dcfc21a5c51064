using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>A short way over which one laser's scans are matched with each other, without the wheels.</summary>
/// <param name="Start">Its first scan, in the laser's own frame.</param>
/// <param name="Counted">By the wheels, since then.</param>
internal sealed record MountLeg(Lazy<ReferenceMap> Start, Pose2 Counted)
{
    private const double MinFit = 0.4;

    public bool HasBegun => !IsWithin(Parameters.MinMountMotion);

    public bool HasTurned => double.Abs(Counted.Heading) > Parameters.MinMountMotion;

    public bool IsComplete => !IsWithin(Parameters.MountLeg);

    private static CalibrationParameters Parameters => CalibrationParameters.Default;

    public static MountLeg From(LaserScan scan) =>
        new(new(() => new([new PosedScan(InOwnFrame(scan), Pose2.Identity)], sifts: false)), Pose2.Identity);

    /// <returns>The χ² of the leg up to this scan, for any error of the mount; null if the scans do not say.</returns>
    public Func<MountError, double>? Test(LaserScan scan)
    {
        var isInReach = Pose2.Identity.IsNear(Counted, Parameters.MountWindow, Parameters.MaxMountRotation);
        if (!isInReach || Match(InOwnFrame(scan)) is not { Fitness: >= MinFit } match)
            return null;
        var information = PoseUncertainty.Widened(match.Information, WheelNoise.UsualError(Counted));
        return error =>
        {
            var residual = match.Pose.ErrorTo(error.SeenFor(scan.Mount, Counted));
            return residual.Dot(information * residual);
        };
    }

    private static FilteredScan InOwnFrame(LaserScan scan) => FilteredScan.Of(scan with { Mount = Pose2.Identity });

    private bool IsWithin(double reach) => Pose2.Identity.IsNear(Counted, reach, reach);

    private IcpResult? Match(FilteredScan scan)
    {
        if (!ScanMatcher.CanMatch(scan) || Start.Value.Surfels.Length == 0)
            return null;
        var cloud = SurfelCloud.Of(scan);
        var rotation = 2 * double.Abs(Counted.Heading) + LaserParameters.Default.MinWindowRotation;
        var window = new SearchWindow(Pose2.Identity, Parameters.MountWindow, rotation);
        if (CorrelativeMatcher.FindPeaks(Start.Value.Fine, cloud, window, maxCount: 1) is not [var peak])
            return null;
        return PointToLineIcp.Align(Start.Value.Index, cloud, peak.Pose, PosePrior.Loose(peak.Pose));
    }
}
