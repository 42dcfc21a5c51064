using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.Wayfinding;

/// <summary>What the candidates of one plan share. All of it is immutable.</summary>
internal sealed record Situation(SlamState Prepared, LaserFrontEnd Laser, Terrain Terrain, Places Places, Vehicle Vehicle)
{
    public Pose2 Pose { get; } = Prepared.Pose.AsPose2();

    public Matrix3 Covariance { get; } = PoseUncertainty.OfNewest(Prepared);

    /// <summary>Of a whole step, as the vehicle states it.</summary>
    public Matrix3 StepError { get; } = PoseUncertainty.Block(Vehicle.Noise.Covariance(), 3, 0);

    public Sight Sight { get; } = Sight.Of(Laser);

    public Passage Passage => Passage.Usual(Terrain, Vehicle.Radius, StepError.ShiftSigma);
}
