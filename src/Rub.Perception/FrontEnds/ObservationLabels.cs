using Rub.Math.Factors;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Perception.FrontEnds;

/// <summary>
/// The callers' own ids for observations, each with the step of a pose that the observation is about. The label itself
/// is on the factor or the held sighting, so it follows a sighting that enters the map late or goes
/// to another landmark.
/// </summary>
internal sealed class ObservationLabels
{
    private ObservationLabels(ImmutableDictionary<string, int> steps, ImmutableArray<string> changed)
    {
        Steps = steps;
        Changed = changed;
    }

    public static ObservationLabels None { get; } = new(ImmutableDictionary<string, int>.Empty, []);

    public ImmutableDictionary<string, int> Steps { get; }

    /// <summary>Those in which this differs from the labels that it was made from.</summary>
    public ImmutableArray<string> Changed { get; }

    /// <param name="newest">The step of the newest pose, with the frame's own.</param>
    public ObservationLabels After(
        ImmutableArray<string> retracted,
        ImmutableArray<Factor> factors,
        ImmutableArray<Sighting> sightings,
        int newest)
    {
        List<KeyValuePair<string, int>>? added = null;
        foreach (var factor in factors)
            if (factor.Label is { } label)
                (added ??= []).Add(new(label, factor.NewestStep));
        foreach (var sighting in sightings)
            if (sighting.Observation.Label is { } label)
                (added ??= []).Add(new(label, sighting.At ?? newest));
        return added is null && retracted.IsEmpty ? this : With(retracted, added ?? []);
    }

    /// <summary>Without those that can no longer be retracted.</summary>
    public ObservationLabels After(ReductionResult reduced)
    {
        if (Steps.IsEmpty)
            return this;
        var left = reduced.Reduction.Poses.Select(pose => pose.Step).ToHashSet();
        var ended = reduced.Folded.Concat(reduced.Forgotten).Select(factor => factor.Label).OfType<string>()
            .Concat(Steps.Where(entry => left.Contains(entry.Value)).Select(entry => entry.Key));
        var moved = reduced.Moved.Where(factor => factor.Label is not null)
            .Select(factor => KeyValuePair.Create(factor.Label!, factor.NewestStep));
        return new(Steps.RemoveRange(ended).SetItems(moved), []);
    }

    public ObservationLabels With(
        IReadOnlyCollection<string> removed, IReadOnlyCollection<KeyValuePair<string, int>> added) =>
        new(Steps.RemoveRange(removed).SetItems(added), [.. removed.Union(added.Select(entry => entry.Key))]);
}
