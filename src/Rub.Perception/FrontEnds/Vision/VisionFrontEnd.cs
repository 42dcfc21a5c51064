using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>A camera's images, whose features are tracked from one frame to the next and become landmarks.</summary>
internal sealed record VisionFrontEnd(FeatureTracker Tracker) : IFrontEnd
{
    public FrontEndStep? Begin(StepContext step) =>
        step.Frame.Image is { } image ? new VisionStep(this, step, image) : null;

    public IFrontEnd Forget(Reduction reduction, LandmarkNames mapped)
    {
        var tracker = Tracker.Since(reduction.Horizon, mapped);
        return ReferenceEquals(tracker, Tracker) ? this : new VisionFrontEnd(tracker);
    }

    public SensorStatus Describe(SensorStatus status, Localization localization) =>
        Tracker.HeldBack is > 0 and var held ? status with { HeldFeatures = held } : status;

    /// <summary>Only a stereo pair gives the motion its scale.</summary>
    public Motion? Extrapolate(Frame coming) =>
        coming.Image is { Camera.IsStereo: true } ? Tracker.ConstantVelocityMotion : null;

    /// <summary>A feature is never recognised again once its track has ended.</summary>
    public bool IsTransient(string landmark) => GeneratedIds.IsFeature(landmark);

    private sealed class VisionStep(VisionFrontEnd before, StepContext step, Features image) : FrontEndStep
    {
        private Ransac? matches;
        private FeatureTracker tracker = before.Tracker;

        public override void Register()
        {
            if (step.Prepared.Step >= 0)
                step.Motion.Estimate ??= before.Extrapolate(step.Frame);
            matches = tracker.Match(image);
            if (matches.Motion is { } seen)
                step.Motion.Seen = seen;
        }

        public override void Observe()
        {
            var map = step.Landmarks;
            (tracker, var sightings) = tracker.Update(image, matches!, map.Builder, map.Viewpoint);
            map.Counts = map.Counts with { Features = map.Counts.Features + sightings, Selects = true };
        }

        public override IFrontEnd Finish() => new VisionFrontEnd(tracker);
    }
}
