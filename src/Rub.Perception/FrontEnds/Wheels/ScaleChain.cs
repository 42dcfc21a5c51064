using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>A step's link in the chain of <see cref="WheelScales"/>, which begins when the robot moves.</summary>
internal sealed class ScaleChain
{
    // No wheels count ten times too much. A scale is taken to be at least this wherever it divides.
    private const double MinScale = 0.1;

    // Of a turn: a gyro's that is this near to the wheels' is no better, and the planner has predicted theirs.
    private const double SameTurn = 0.03;

    private readonly StepContext step;
    private readonly Key last;
    private readonly bool hasBegun, mayBegin;

    public ScaleChain(StepContext step, bool mayBegin)
    {
        this.step = step;
        this.mayBegin = mayBegin;
        last = WheelScales.Family[step.Prepared.Step];
        hasBegun = step.Prepared.Belief.Contains(last);
        Scales = hasBegun ? step.Prepared.Belief.Estimate(last) : WheelScales.Nominal;
    }

    /// <summary>As they are known before the step.</summary>
    public Value Scales { get; }

    public (double Distance, double Turn) Sigmas
    {
        get
        {
            if (!hasBegun)
                return (WheelScaleParameters.Default.DistanceSigma, WheelScaleParameters.Default.TurnSigma);
            var covariance = step.Prepared.Belief.Covariance(last);
            return (double.Sqrt(covariance[0, 0]), double.Sqrt(covariance[1, 1]));
        }
    }

    /// <returns>Null for a robot that has no scales.</returns>
    public static (CalibrationEstimate Distance, CalibrationEstimate Turn)? EstimatesOf(SlamState slam)
    {
        if (slam.Step < 0 || !slam.Belief.Contains(WheelScales.Family[slam.Step]))
            return null;
        var key = WheelScales.Family[slam.Step];
        var scales = slam.Belief.Estimate(key);
        var covariance = slam.Belief.Covariance(key);
        var distance = 1 / double.Max(scales[0], MinScale);
        var turn = 1 / double.Max(scales[1], MinScale);
        return (
            WheelHealth.DistanceScale(distance, distance * distance * double.Sqrt(covariance[0, 0])),
            WheelHealth.TurnScale(turn, turn * turn * double.Sqrt(covariance[1, 1])));
    }

    /// <summary>The true motion, as far as it is known.</summary>
    public Motion Scaled(Motion counted)
    {
        if (!hasBegun)
            return counted;
        var moved = WheelScales.Apply(Scales, counted.Delta.AsPose2(), TurnOf(counted, null));
        return new(moved, counted.Noise) { IsStationary = counted.IsStationary };
    }

    /// <summary>Continues the chain with a motion that can show the scales.</summary>
    /// <param name="odometry">That motion's factor.</param>
    /// <returns>The factor that replaces it; null if the chain does not begin yet.</returns>
    public WheelFactor? Join(Motion counted, RelativePoseFactor odometry)
    {
        if (hasBegun)
            AddVariable();
        else if (mayBegin && counted.Delta.AsPose2() is not { X: 0, Y: 0, Heading: 0 })
        {
            step.Variables = [.. step.Variables, new(last, Scales), new(WheelScales.Family[step.Step], Scales)];
            step.Revise(WheelScales.PriorAt(last.Index));
        }
        else
            return null;
        return WheelFactor.Of(odometry, TurnOf(counted, step.Motion.GyroTurn));
    }

    /// <summary>Continues it over a step that shows nothing of them.</summary>
    public void Pass(double metres)
    {
        if (!hasBegun)
            return;
        AddVariable();
        step.Revise(WheelScaleWalk.Over(step.Step, metres));
    }

    /// <summary>Continues it with scales that are learnt anew.</summary>
    public void Forget()
    {
        if (!hasBegun)
            return;
        AddVariable();
        step.Revise(new WheelScaleWalk(step.Step, Noise.Isotropic(2, 1)));
        step.Revise(WheelScales.PriorAt(step.Step));
    }

    /// <summary>It comes first, as in a prediction.</summary>
    private void AddVariable()
    {
        var place = step.Motion.Estimate?.Variables.Length ?? 0;
        step.Variables = step.Variables.Insert(place, new(WheelScales.Family[step.Step], Scales));
    }

    /// <summary>
    /// The turn that is scaled. Beside a gyro, the noise in the wheels' own would pass for an error of scale, so it is
    /// what they should have counted.
    /// </summary>
    private double TurnOf(Motion counted, double? byGyro)
    {
        var moved = counted.Delta.AsPose2();
        var turn = moved.Heading;
        var expected = byGyro / double.Max(Scales[1], MinScale) ?? turn;
        if (double.Abs(expected - turn) > SameTurn * double.Abs(turn))
            turn = expected;
        return WheelScales.ClearTurn(turn, moved.Position.Length, counted.Noise);
    }
}
