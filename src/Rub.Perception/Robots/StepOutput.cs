using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;

namespace Rub.Perception;

/// <summary>All that a step or an amendment answers, in every way in.</summary>
public sealed class StepOutput
{
    internal StepOutput(Robot robot, AmendmentResult result)
    {
        Robot = robot;
        Result = result;
    }

    /// <summary>The robot after the change. Go on from this one.</summary>
    public Robot Robot { get; }

    /// <summary>The factors that entered the belief, their ids, and what the update did.</summary>
    public AmendmentResult Result { get; }

    /// <summary>The number of the newest pose.</summary>
    public int Step => Slam.Step;

    public Value Pose => Slam.Pose;

    /// <inheritdoc cref="Robot.PoseCovariance"/>
    public double[,] Covariance => field ??= Robot.PoseCovariance();

    /// <inheritdoc cref="UpdateReport.Settled"/>
    public bool Settled => Result.Report.Settled;

    /// <inheritdoc cref="Robot.IsLost"/>
    public bool? IsLost => Robot.IsLost;

    /// <summary>In the map's frame; null without an IMU in space.</summary>
    public Value? Velocity => Robot.Velocity;

    public double[,]? VelocityCovariance => Robot.VelocityCovariance;

    /// <summary>As <see cref="SlamState.BiasKey"/> has it; null without an IMU.</summary>
    public Value? Bias => Robot.Bias;

    /// <summary>The position on the globe; null without a datum.</summary>
    public Geodetic? Geodetic => Robot.Geodetic;

    /// <summary>In seconds: the longest gap between the step's IMU samples; null if there is none.</summary>
    public double? ImuGap =>
        Result.Applied.Pose is not null && Robot.Perception.Sensors.Imu is { Gap: > 0 } imu ? imu.Gap : null;

    /// <summary>Whether any of the robot's measurements has a loss.</summary>
    internal bool MayReject => Robot.Spec.Robust is not null || Robot.Scans is { Map.IsTracked: true };

    private SlamState Slam => Robot.Slam;

    /// <summary>What their losses have made of the new factors.</summary>
    internal InlierStatistics CountInliers()
    {
        var added = Result.Applied.Added;
        if (!added.Any(factor => factor.IsGated))
            return InlierStatistics.Of(
                added, Slam.Belief.Estimates([.. added.SelectMany(factor => factor.Keys).Distinct()]));
        var rejected = Result.Decision.RejectedOnArrival.Select(index => added[index]).ToHashSet();
        return InlierStatistics.Of(added.Where(factor => factor.IsGated), factor => !rejected.Contains(factor));
    }
}
