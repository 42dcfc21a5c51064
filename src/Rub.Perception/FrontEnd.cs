using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Perception.Association;

namespace Rub.Perception;

/// <summary>The Perceive phase and what it remembers. It is immutable, so a refused step leaves no trace.</summary>
internal sealed record FrontEnd
{
    public LandmarkNames Landmarks { get; init; } = LandmarkNames.None;

    /// <summary>Turns a frame into factors on numbered variables, and gives the front end that follows.</summary>
    /// <param name="future">The cached belief nearest to the odometry, if there is one.</param>
    public (StepFactors Step, FrontEnd Next) Perceive(Frame frame, SlamState prepared, FutureBelief? future)
    {
        var pose = new Variable(prepared.NextPoseKey, FirstEstimate(frame, prepared));
        var names = Landmarks;
        List<Factor> factors = [.. frame.Factors];
        List<Variable> added = [];
        foreach (var (name, observation) in frame.Sightings)
        {
            if (!names.TryGetKey(name, out var key))
            {
                names = names.Add(name, prepared.Space, out key);
                var local = observation.Model.Locate(observation.Reading) ?? throw UnsolvableException.Undetermined(key);
                added.Add(new(key, Value.Point(prepared.Space, pose.Value.ToWorld(local))));
            }
            factors.Add(new LandmarkFactor(pose.Key, key, observation));
        }
        var motion = frame.Odometry?.ToFactor(prepared.PoseKey, pose.Key);
        return (new(pose, motion, [.. factors], [.. added]) { Retracted = frame.Retracted }, this with { Landmarks = names });
    }

    private static Value FirstEstimate(Frame frame, SlamState prepared)
    {
        if (frame.Odometry is { } odometry)
            return prepared.Pose.Compose(odometry.Delta);
        if (frame.Start is { } start)
            return start;
        var next = prepared.NextPoseKey;
        return frame.Factors.OfType<RelativePoseFactor>().FirstOrDefault(link => link.To == next || link.From == next) switch
        {
            null => prepared.Pose,
            var link when link.To == next => prepared.Belief.Estimate(link.From).Compose(link.Measured),
            var link => prepared.Belief.Estimate(link.To).Compose(link.Measured.Inverse()),
        };
    }
}
