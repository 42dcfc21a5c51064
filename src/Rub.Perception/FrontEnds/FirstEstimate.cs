using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds;

/// <summary>Where a pose that has no odometry starts from.</summary>
internal static class FirstEstimate
{
    public static Value Of(StepContext step) => step.Start ?? FromClosure(step) ?? FromView(step) ?? step.Prepared.Pose;

    private static Value? FromClosure(StepContext step)
    {
        var belief = step.Prepared.Belief;
        var next = step.Prepared.NextPoseKey;
        foreach (var link in step.Factors.OfType<RelativePoseFactor>())
        {
            if (link.To == next)
                return belief.Estimate(link.From).Compose(link.Measured);
            if (link.From == next)
                return belief.Estimate(link.To).Compose(link.Measured.Inverse());
        }
        return null;
    }

    /// <summary>The robot may have been carried anywhere, so this takes no guess.</summary>
    private static Value? FromView(StepContext step)
    {
        var prepared = step.Prepared;
        if (!prepared.Options.Settle)
            return null;
        var fit = new PoseFit(step.Space);
        foreach (var sighting in step.Sightings.Where(sighting => (sighting.At ?? step.Step) == step.Step))
            if (sighting.Landmark is { } name && step.Before.Landmarks.TryGetKey(name, out var landmark))
                fit.Add(sighting.Observation, prepared.Belief.Estimate(landmark).Position);
        foreach (var fix in step.Factors.OfType<PositionFactor>().Where(fix => fix.Keys[0] == prepared.NextPoseKey))
            fit.Add(fix.Mount?.Position ?? default, fix.Measured.Position);
        return fit.Solve();
    }
}
