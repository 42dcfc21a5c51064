using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds;

/// <summary>The map of landmarks during one step, which every front end that sees landmarks adds to.</summary>
internal sealed class LandmarkContext
{
    // How far a pose without odometry may be from its first estimate.
    private static readonly Noise UnmeasuredInPlane = Noise.FromSigmas(10, 10, 1);
    private static readonly Noise UnmeasuredInSpace = Noise.FromSigmas(10, 10, 10, 1, 1, 1);

    /// <param name="pose">The newest pose's first estimate.</param>
    /// <param name="measured">The step's measurements of poses.</param>
    public LandmarkContext(StepContext step, in Value pose, ImmutableArray<Factor> measured, HeldTracks held)
    {
        var unmeasured = step.Space == Space.Planar ? UnmeasuredInPlane : UnmeasuredInSpace;
        Odometry = step.Motion.Estimate ?? new(step.Prepared.Pose.Between(pose), unmeasured);
        Builder = new(step.Prepared, step.Before.Landmarks, step.Step)
        {
            Given = measured,
            PredictedPose = step.AddsPose ? step.Planned?.Pose : null,
        };
        Viewpoint = new(Builder, pose, Odometry.Noise);
        Held = held;
        Counts = step.Before.Counts;
    }

    public Motion Odometry { get; }

    public StepBuilder Builder { get; }

    public CameraPoseEstimator Viewpoint { get; }

    public HeldTracks Held { get; set; }

    public SightingCounts Counts { get; set; }

    /// <summary>
    /// New landmarks were placed from the viewpoint, so the pose must start there too. Null without any.
    /// </summary>
    public Value? FirstEstimate => Builder.Landmarks.Count > 0 ? Viewpoint.Pose : (Value?)null;

    /// <summary>With the sightings that have become factors.</summary>
    public SightingCounts FinalCounts => Counts with
    {
        Factors = Counts.Factors + Builder.Factors.Count(factor => factor is not PriorFactor) - Builder.Retracted.Count,
    };
}
