using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Ranges;

/// <summary>
/// Ranges to radio beacons. Those that wait for their beacon to be located are among the held tracks.
/// </summary>
/// <param name="Surveys">The positions of the beacons that are surveyed, by id.</param>
internal sealed record RangeFrontEnd(ImmutableDictionary<string, Point3> Surveys) : IFrontEnd
{
    // A beacon is often silent for a while, and takes long to locate again.
    private const int SpareBeacons = 16;

    // In steps. A range fixes a pose in one direction only, so poses go on moving for long. One that is marginalised
    // before it has settled turns the map a little, and only a survey would turn that back.
    private const int MinLagAmongUnsurveyed = 100;

    /// <summary>
    /// The robot has a lag, and has ranged to a beacon that is not surveyed. After a restart, the next range says so.
    /// </summary>
    public bool LengthensLag { get; init; }

    public FrontEndStep? Begin(StepContext step)
    {
        step.Surveys = Surveys;
        return step.Sightings.Any(sighting => sighting.IsRange) ? new RangeStep(this, step) : null;
    }

    public int SpareLandmarks(Localization localization) => localization.UsesWorldFrame ? SpareBeacons : 0;

    /// <summary>A beacon is located from all its ranges that wait.</summary>
    public int OldestNeeded(PerceptionState perception, int newest)
    {
        var oldest = LengthensLag ? newest + 1 - MinLagAmongUnsurveyed : int.MaxValue;
        foreach (var track in perception.Held.All.Values)
            if (track is [{ Observation.Model: RangeModel } first, ..])
                oldest = int.Min(oldest, first.Step);
        return oldest;
    }
}
