using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.PathPlanning;

/// <summary>What the candidates of one plan share. All of it is immutable.</summary>
internal sealed record PlanningContext(
    SlamState Prepared, ScanMap Map, DistanceField Distances, VisitedCells Visited, Vehicle Vehicle)
{
    /// <summary>What the laser can see. <see cref="Distances"/> has the zones that block too.</summary>
    public DistanceField Walls { get; init; } = Distances;

    public Pose2 Pose { get; } = Prepared.Pose.AsPose2();

    /// <summary>Of a whole step, as the vehicle states it.</summary>
    public Matrix3 StepCovariance { get; } = PoseUncertainty.Block(Vehicle.Noise.Covariance(), 3, 0);

    public LaserModel LaserModel { get; } = LaserModel.Of(Map);

    public Costmap Costmap => Costmap.WithMargin(Distances, Vehicle.Radius, StepCovariance.TranslationSigma);
}
