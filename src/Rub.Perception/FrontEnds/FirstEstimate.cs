using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Landmarks;

namespace Rub.Perception.FrontEnds;

/// <summary>Where a pose that has no odometry starts from.</summary>
internal static class FirstEstimate
{
    public static Value Of(Frame frame, SlamState prepared, LandmarkNames names) =>
        frame.Start
        ?? FromClosure(frame, prepared)
        ?? (prepared.Options.Settle ? FromView(frame, prepared, names) : null)
        ?? prepared.Pose;

    private static Value? FromClosure(Frame frame, SlamState prepared)
    {
        var next = prepared.NextPoseKey;
        return frame.Factors.OfType<RelativePoseFactor>()
            .FirstOrDefault(link => link.To == next || link.From == next) switch
        {
            null => (Value?)null,
            var link when link.To == next => prepared.Belief.Estimate(link.From).Compose(link.Measured),
            var link => prepared.Belief.Estimate(link.To).Compose(link.Measured.Inverse()),
        };
    }

    /// <summary>The robot may have been carried anywhere, so this takes no guess.</summary>
    private static Value? FromView(Frame frame, SlamState prepared, LandmarkNames names)
    {
        var fit = new PoseFit(prepared.Space);
        var next = prepared.NextPoseKey;
        foreach (var sighting in frame.Sightings)
            if ((sighting.At ?? next.Index) == next.Index
                && sighting.Landmark is { } name
                && names.TryGetKey(name, out var landmark))
                fit.Add(sighting.Observation, prepared.Belief.Estimate(landmark).Position);
        foreach (var fix in frame.Factors.OfType<PositionFactor>().Where(fix => fix.Keys[0] == next))
            fit.Add(fix.Mount?.Position ?? default, fix.Measured.Position);
        return fit.Solve();
    }
}
