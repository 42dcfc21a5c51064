using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Perception.FrontEnds;

/// <summary>Perception's part in a robot that does not retain all.</summary>
internal static class Forgetting
{
    /// <summary>
    /// Without what it knew of all that has left the belief.
    /// It follows from the reduction alone, so no journal keeps it.
    /// </summary>
    public static FrontEnd After(this FrontEnd frontEnd, ReductionResult? reduced)
    {
        if (reduced is not { Reduction: var reduction })
            return frontEnd;
        var landmarks = frontEnd.Landmarks.Without(reduction.Others.Where(key => key.IsLandmark));
        return frontEnd with
        {
            Landmarks = landmarks,
            Held = frontEnd.Held.Since(reduction.Horizon),
            Labels = frontEnd.Labels.After(reduced),
            Tracker = frontEnd.Tracker.Since(reduction.Horizon, landmarks),
            Laser = frontEnd.Laser.After(reduction),
        };
    }

    /// <summary>The frame with what it says of poses that have left said of their anchors.</summary>
    /// <exception cref="ArgumentException">A pose is too old.</exception>
    public static Frame Reanchored(this Frame frame, SlamState prepared)
    {
        if (!prepared.MayHaveMarginalizedPoses)
            return frame;
        var reanchoring = Reanchoring.For(prepared, frame.Recalled);
        return frame with
        {
            Factors = [.. frame.Factors.Select(reanchoring.Move)],
            Sightings = [.. frame.Sightings.Select(Move)],
            // A tether that was folded is too weak to matter, or holds a run that no measurement can reach any longer.
            Retracted = frame.Retracted.RemoveAll(
                factor => factor.IsTemporaryPrior && prepared.Belief.FindLinearFactor(factor) is null),
        };

        Sighting Move(Sighting seen) =>
            seen.At is { } at && reanchoring.Move(at, seen.Observation) is var (step, observation)
                ? seen with { At = step, Observation = observation }
                : seen;
    }
}
