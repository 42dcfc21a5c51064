using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Ranges;

/// <summary>A range as it is seen from the nearest pose.</summary>
/// <param name="Between">For one between two steps: its exact form, which only a mapped beacon can take.</param>
internal readonly record struct TimedRange(Sighting Nearest, (InterpolatedPose Pose, Observation Range)? Between);

/// <summary>One step's ranges.</summary>
internal sealed class RangeStep(RangeFrontEnd ranges, StepContext step) : FrontEndStep
{
    // By the index of their sightings.
    private readonly Dictionary<int, (InterpolatedPose, Observation)> between = [];

    /// <summary>Gives each range that has a time of its own to the pose that is nearest to that.</summary>
    public override void Measure() => step.Sightings = [.. step.Sightings.Select(AtNearestPose)];

    public override void Observe()
    {
        TimedRange[] all =
        [
            .. from entry in step.Sightings.Index()
               where entry.Item.IsRange
               select new TimedRange(entry.Item, between.TryGetValue(entry.Index, out var exact) ? exact : null),
        ];
        new Beacons(step, ranges.Surveys).Take(all);
        var counts = step.Landmarks.Counts;
        step.Landmarks.Counts = counts with { Named = counts.Named + all.Length, Selects = true };
    }

    public override IFrontEnd Finish()
    {
        var hasLag = step.Prepared.Options.Retain.Steps is not null;
        var lengthensLag = hasLag && (ranges.LengthensLag || step.Sightings.Any(IsUnsurveyedRange));
        return lengthensLag == ranges.LengthensLag ? ranges : ranges with { LengthensLag = lengthensLag };
    }

    private bool IsUnsurveyedRange(Sighting sighting) =>
        sighting is { IsRange: true, Landmark: { } beacon } && !ranges.Surveys.ContainsKey(beacon);

    private Sighting AtNearestPose(Sighting sighting, int index)
    {
        if (!sighting.IsRange || sighting.Time is null)
            return sighting;
        var moment = step.Timeline.MomentOf(sighting.Time, null);
        var nearest = step.Timeline.FromNearest(moment);
        var exact = step.Timeline.Exactly(moment);
        if (exact.Fraction > 0)
            between[index] = (exact, SeenFrom(exact));
        return sighting with { At = nearest.Step, Observation = SeenFrom(nearest) };

        Observation SeenFrom(InterpolatedPose pose) =>
            moment.Fraction == 0 ? sighting.Observation : sighting.Observation.MovedBy(pose.Offset);
    }
}
