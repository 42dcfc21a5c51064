using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Sensors;

namespace Rub.Math.Planning;

/// <summary>Stands in for a sensor that was not declared.</summary>
internal static class SensorEstimate
{
    // A tree lists its factors from the root down, so these are mostly recent.
    private const int FactorsSearched = 2048, SightingsUsed = 256;

    /// <summary>
    /// A sensor like the newest sighting's, whose view just holds the others'. Null if no landmark was seen.
    /// </summary>
    public static Sensor? From(Belief belief)
    {
        var sightings = belief.Factors.Take(FactorsSearched).OfType<LandmarkFactor>().Take(SightingsUsed).ToList();
        if (sightings.MaxBy(sighting => sighting.Pose.Index) is not { } newest)
            return null;
        var (model, _, noise) = newest.Observation;
        var range = 0.0;
        var angle = 0.0;
        foreach (var sighting in sightings.Where(sighting => sighting.Observation.Model == model))
        {
            var local = belief.Estimate(sighting.Pose).ToLocal(belief.Estimate(sighting.Landmark).Position);
            range = double.Max(range, local.Length);
            angle = double.Max(angle, double.Atan2(local.Cross(model.Axis).Length, local.Dot(model.Axis)));
        }
        return new(model, noise.Stated, range, 2 * angle);
    }
}
