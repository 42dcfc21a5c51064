using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>
/// The frame's odometry, as the motion prior that other sensors improve on. A robot that navigates without scans also
/// checks it against them: see <see cref="NavigatingStep"/>.
/// </summary>
internal sealed record WheelFrontEnd(bool EstimatesScales) : IFrontEnd
{
    public SpinMemory Memory { get; init; } = SpinMemory.None;

    public FrontEndStep? Begin(StepContext step) =>
        step.Frame.Odometry is not null || step.Localization.UsesWorldFrame ? new WheelStep(this, step) : null;

    public IEnumerable<CalibrationEstimate> Calibration(SlamState slam) =>
        ScaleChain.EstimatesOf(slam) is var (distance, turn) ? [distance, turn] : [];

    public IEnumerable<HealthEntry> Health(SlamState slam) => ScaleChain.EstimatesOf(slam) is var (distance, turn)
        ? WheelHealth.OfScales(distance, turn, Memory.ScaleMargin).Concat(Memory.Health())
        : Memory.Health();

    private sealed class WheelStep(WheelFrontEnd wheels, StepContext step) : FrontEndStep
    {
        private NavigatingStep? navigating;

        public override void Propagate()
        {
            if (NavigatingStep.IsFor(step))
                navigating = new(step, new(step, wheels.EstimatesScales), wheels.Memory);
            if (step.Frame.Odometry is not { } odometry)
                return;
            if (step.Motion.IsOnlyAGuess)
            {
                step.Motion.Estimate ??= odometry;
                return;
            }
            // A robot that stands learns nothing of its heading, which matters only where that is sought.
            if (odometry.Delta.Position == default && step.Localization.UsesWorldFrame)
                odometry = odometry with { IsStationary = true };
            step.Motion.Estimate = navigating?.Propagate(odometry) ?? odometry;
        }

        public override void Register() => navigating?.Settle();

        public override IFrontEnd Finish() =>
            navigating?.Memory is { } memory && memory != wheels.Memory ? wheels with { Memory = memory } : wheels;
    }
}
