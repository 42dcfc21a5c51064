using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds;

/// <summary>Gathers the front ends' say in what a robot retains.</summary>
internal sealed class RetentionHints(PerceptionState perception) : IRetentionHints
{
    // In steps: the most that a robot holds for perception's sake.
    private const int MaxNeeded = 400;

    private readonly Localization localization = perception.Localization;

    public int SpareLandmarks => perception.FrontEnds.Sum(frontEnd => frontEnd.SpareLandmarks(localization));

    public bool IsNonKeyframe(int step) =>
        perception.FrontEnds.Any(frontEnd => frontEnd.SkipsPoses) && !HasHeldSighting(step);

    public int OldestNeeded(int newest)
    {
        // The heading is found from the last seconds.
        var oldest = localization.SeeksHeading ? perception.Times.FirstWithin(YawInitializer.LongWindow) : newest;
        foreach (var frontEnd in perception.FrontEnds)
            oldest = int.Min(oldest, frontEnd.OldestNeeded(perception, newest));
        return int.Max(oldest, newest - MaxNeeded);
    }

    public bool IsTransient(Key landmark)
    {
        var id = perception.Landmarks[landmark];
        return perception.FrontEnds.Any(frontEnd => frontEnd.IsTransient(id));
    }

    public bool Covers(Key mapPose, Key pose, in Value offset)
    {
        foreach (var frontEnd in perception.FrontEnds)
            if (!frontEnd.Covers(localization, mapPose, pose, offset))
                return false;
        return true;
    }

    /// <summary>A sighting that is held back will need its pose.</summary>
    private bool HasHeldSighting(int step) =>
        perception.Held.All.Values.Any(track => track.Any(sighting => sighting.Step == step));
}
