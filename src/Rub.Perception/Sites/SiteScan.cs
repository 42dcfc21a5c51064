using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Sites;

/// <summary>A robot, from its creation to its end.</summary>
/// <param name="Run">See <see cref="Robots.SiteMembership.Run"/>.</param>
internal sealed record Source(string Robot, ulong Run);

/// <param name="Step">At which it was taken.</param>
/// <param name="Keyframe">The step of the pose that it is given in, which may be that of an earlier visit.</param>
/// <param name="Posed">In the site's frame.</param>
internal readonly record struct SubmapScan(int Step, int Keyframe, PosedScan Posed);

/// <summary>A new pose for the scan that was taken at a step.</summary>
internal readonly record struct ScanMove(int Step, Pose2 Pose);

/// <summary>A scan that a site keeps.</summary>
/// <param name="Version">That of the site when it came.</param>
/// <param name="IsNewGround">See <see cref="Judged.IsNewGround"/>.</param>
/// <param name="Viewpoint">Where it was filed. It stays there if the scan is moved.</param>
internal sealed record SiteScan(Source Source, long Version, bool IsNewGround, Viewpoint Viewpoint, SubmapScan Scan)
{
    public Pose2 Pose => Scan.Posed.Pose;

    public SiteScan At(in Pose2 pose) => this with { Scan = Scan with { Posed = Scan.Posed with { Pose = pose } } };
}
