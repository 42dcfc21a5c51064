using Rub.Math.Factors;
using Rub.Perception.Formats;

namespace Rub.Perception.Evaluation;

/// <summary>How well an association that was found agrees with a log's own ids.</summary>
/// <param name="Agreeing">
/// The sightings whose landmark is their id's, once ids and landmarks are paired one to one.
/// </param>
/// <param name="Landmarks">How many ids the log has.</param>
internal readonly record struct AssociationScore(int Agreeing, int Sightings, int Landmarks)
{
    /// <summary>
    /// A sighting that was never used, or that went to a duplicate which was not found, counts as wrong.
    /// </summary>
    public double Share => Sightings == 0 ? 1 : (double)Agreeing / Sightings;

    /// <param name="log">With its ids.</param>
    /// <param name="factors">What a run without them made of it.</param>
    public static AssociationScore Of(SlamLog log, IEnumerable<Factor> factors)
    {
        var found = factors.OfType<LandmarkFactor>()
            .ToLookup(factor => (factor.Pose.Index, factor.Observation.Reading), factor => factor.Landmark);
        var sightings = log.Steps.SelectMany((step, number) =>
            step.Frame.Sightings.Select(seen => (Id: seen.Landmark, Keys: found[(number, seen.Observation.Reading)])))
            .ToList();
        var ids = new HashSet<string?>();
        var keys = new HashSet<Key>();
        var agreeing = 0;
        var pairs = sightings.Where(seen => seen.Keys.Any()).CountBy(seen => (seen.Id, Key: seen.Keys.Last()));
        foreach (var ((id, key), count) in pairs.OrderByDescending(pair => pair.Value))
            if (!ids.Contains(id) && keys.Add(key) && ids.Add(id))
                agreeing += count;
        return new(agreeing, sightings.Count, log.LandmarkIds.Count());
    }
}
