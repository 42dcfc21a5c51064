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
        List<(string? Id, IEnumerable<Key> Keys)> sightings = [];
        foreach (var (number, step) in log.Steps.Index())
            foreach (var seen in step.Frame.Sightings)
                sightings.Add((seen.Landmark, found[(number, seen.Observation.Reading)]));

        // Ids and landmarks are paired greedily, by how many sightings they share.
        var pairs = sightings.Where(seen => seen.Keys.Any()).CountBy(seen => (seen.Id, Key: seen.Keys.Last()));
        HashSet<string?> pairedIds = [];
        HashSet<Key> pairedKeys = [];
        var agreeing = 0;
        foreach (var ((id, key), count) in pairs.OrderByDescending(pair => pair.Value))
        {
            if (pairedIds.Contains(id) || pairedKeys.Contains(key))
                continue;
            pairedIds.Add(id);
            pairedKeys.Add(key);
            agreeing += count;
        }
        return new(agreeing, sightings.Count, log.LandmarkIds.Count());
    }
}
