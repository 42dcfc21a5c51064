using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Compass;

/// <summary>A compass, which keeps the heading from drifting. All that it has learnt is in the belief.</summary>
internal sealed class CompassFrontEnd : IFrontEnd
{
    // In radians. It holds nothing, but keeps the belief solvable if every reading is retracted or rejected.
    private const double OffsetSigma = 100;

    public FrontEndStep? Begin(StepContext step) =>
        step.Frame.Readings.Any(reading => reading is CompassReading) ? new CompassStep(this, step) : null;

    public IEnumerable<CalibrationEstimate> Calibration(SlamState slam)
    {
        var key = CompassOffset.Key;
        if (!slam.Belief.Contains(key))
            return [];
        var sigma = double.Sqrt(slam.Belief.Covariance(key)[0, 0]);
        return [new("compassOffset", Angle.Wrap(slam.Belief.Estimate(key)[0]), sigma)];
    }

    private sealed class CompassStep(CompassFrontEnd compass, StepContext step) : FrontEndStep
    {
        private Value LastPose => step.Start ?? step.Prepared.Pose;

        public override void Measure()
        {
            var hasOffset = step.Prepared.Belief.Contains(CompassOffset.Key);
            foreach (var reading in step.Frame.Readings.OfType<CompassReading>())
            {
                var (pose, offset, _) = step.Timeline.FromNearest(step.Timeline.MomentOf(reading.Time, reading.At));
                var mount = reading.Mount is { } own ? offset.Compose(own) : offset;
                var attitude = LastPose.Compose(mount);
                if (!hasOffset)
                    AddOffset(reading.Heading - CompassFactor.HeadingOf(attitude));
                hasOffset = true;
                var measured = Value.Vector(reading.Heading);
                var noise = NoiseAt(attitude, reading);
                var factor = new CompassFactor(Key.Pose(step.Space, pose), CompassOffset.Key, measured, noise)
                {
                    Mount = mount,
                    Label = reading.Label,
                };
                step.Factors = step.Factors.Add(factor);
            }
        }

        public override IFrontEnd Finish() => compass;

        /// <summary>The steeper an axis, the less a reading says of its heading.</summary>
        private static Noise NoiseAt(in Value attitude, CompassReading reading)
        {
            var level = CompassFactor.LevelPartOf(attitude);
            return Noise.FromInformation([reading.Noise.Information[0] * level * level]).WithLoss(reading.Noise.Loss);
        }

        private void AddOffset(double guess)
        {
            var value = Value.Vector(guess);
            step.Variables = step.Variables.Add(new(CompassOffset.Key, value));
            step.Factors = step.Factors.Add(new PriorFactor(CompassOffset.Key, value, Noise.FromSigmas(OffsetSigma)));
        }
    }
}
