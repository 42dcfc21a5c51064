using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>The frame's odometry, as the motion prior that other sensors improve on. It remembers nothing.</summary>
internal sealed class WheelFrontEnd : IFrontEnd
{
    public FrontEndStep? Begin(StepContext step) =>
        step.Frame.Odometry is { } odometry ? new WheelStep(this, step, odometry) : null;

    private sealed class WheelStep(WheelFrontEnd wheels, StepContext step, Motion odometry) : FrontEndStep
    {
        public override void Propagate()
        {
            // A robot that stands learns nothing of its heading, which matters only where that is sought.
            var standsStill = odometry.Delta.Position == default
                && step.Localization.UsesWorldFrame
                && !step.Motion.IsOnlyAGuess;
            // A laser may have calibrated it already.
            step.Motion.Estimate ??= standsStill ? odometry with { IsStationary = true } : odometry;
        }

        public override IFrontEnd Finish() => wheels;
    }
}
