using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>A fix set against the one before it, and against the other sensors' motion between them.</summary>
internal sealed class FixComparison
{
    /// <summary>In χ²: six sigmas, which noise gives about once a year at 2 Hz.</summary>
    public const double Gate = 36;

    // In χ²: a fix this near to where slipping wheels would leave the robot may well be true.
    private const double SlipGate = 16;

    private readonly StepContext step;
    private readonly FixSample last, fix;
    private readonly Point3 expectedMotion;

    public FixComparison(StepContext step, FixSample last, FixSample fix)
    {
        this.step = step;
        this.last = last;
        this.fix = fix;
        var expected = fix.ExpectedOn(step.Timeline);
        expectedMotion = expected - last.ExpectedOn(step.Timeline);
        Innovation = fix.Position - expected;
    }

    public double Seconds => fix.Time - last.Time;

    public Point3 Moved => fix.Position - last.Position;

    /// <summary>The part of the fixes' motion that the other sensors do not show.</summary>
    public Point3 Unexplained => Moved - expectedMotion;

    /// <summary>The fix, less where its antenna is expected.</summary>
    public Point3 Innovation { get; }

    /// <summary>Whether the fixes and the other sensors disagree on the motion, whichever is right.</summary>
    public bool Disagrees(FixSolution solution) => VarianceOfStep(solution).ChiSquared(Unexplained) > Gate;

    /// <summary>
    /// Whether it is the fixes that have made a step. If they go on smoothly, or show less motion than wheels that may
    /// slip, the fault is more likely the other sensors'.
    /// </summary>
    public bool IsStep(FixSolution solution)
    {
        if (!Disagrees(solution))
            return false;
        var usual = solution.UsualStep;
        var isSmooth = 4 * usual.ChiSquared(Moved - Seconds * last.Velocity) < usual.ChiSquared(Unexplained);
        return !isSmooth && !MayBeSlip(usual);
    }

    /// <summary>Whether the fix is further from the robot than its noise and the belief's can explain.</summary>
    public bool IsOff(FixSolution solution, Point3 drift)
    {
        var error = Innovation - drift;
        var variance = VarianceOfStep(solution) + solution.Drift;
        // The belief's covariance costs more than all the rest.
        return variance.ChiSquared(error) > Gate && (variance + VarianceOfPose()).ChiSquared(error) > Gate;
    }

    private bool MayBeSlip(AxisVariances usual)
    {
        var squaredLength = expectedMotion.Dot(expectedMotion);
        if (step.Frame.Odometry is null || squaredLength == 0)
            return false;
        var share = double.Clamp(Moved.Dot(expectedMotion) / squaredLength, 0, 1);
        return usual.ChiSquared(Moved - share * expectedMotion) < SlipGate;
    }

    private AxisVariances VarianceOfStep(FixSolution solution)
    {
        // An IMU's error grows with the cube of the time, so what is usual says little once a fix is missed.
        var lengthened = last.Interval > 0 ? double.Max(1, Seconds / last.Interval) : 1;
        var variance = lengthened * lengthened * lengthened * solution.UsualStep;
        var ofHeading = step.Localization.KnowsHeading ? 0 : expectedMotion.Dot(expectedMotion);
        return variance + AxisVariances.Isotropic(ofHeading + VarianceOfOdometry());
    }

    private double VarianceOfOdometry()
    {
        var motion = step.Motion;
        if (motion.Estimate is { ModelFactor: not ImuFactor, Noise: var noise })
        {
            var steps = int.Max(1, fix.Moment.Step - last.Moment.Step);
            return steps / double.Min(noise.Information[0], noise.Information[noise.Dimension + 1]);
        }
        var isUnmeasured = step.AddsPose && motion is { Estimate: null, LastRegistered: null };
        return isUnmeasured ? double.PositiveInfinity : 0;
    }

    private AxisVariances VarianceOfPose()
    {
        var prepared = step.Prepared;
        var own = Key.Pose(step.Space, fix.Moment.Step);
        var covariance = prepared.Belief.Covariance(prepared.Belief.Contains(own) ? own : prepared.PoseKey);
        var axes = step.Space.PointKind.Dimension;
        return AxisVariances.Isotropic(Enumerable.Range(0, axes).Average(axis => covariance[axis, axis]));
    }
}
