using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>A landmark sensor with a known field of view.</summary>
/// <param name="Aperture">The full angle of the cone that it sees.</param>
public sealed record Sensor(
    ObservationModel Model, Noise Noise, double MaxRange, double Aperture = double.Tau, double MinRange = 0)
{
    /// <summary>Whether a landmark at this position in the robot's frame is in view.</summary>
    public bool Sees(Point3 local)
    {
        var range = local.Length;
        var isInRange = range >= MinRange && range <= MaxRange;
        if (!isInRange || !Model.CanSee(local))
            return false;
        return Aperture >= double.Tau || local.Dot(Model.Axis) >= range * double.Cos(Aperture / 2);
    }

    /// <summary>The most likely observation of a landmark at this position in the robot's frame.</summary>
    public Observation Expect(Point3 local) => new Observation(Model, default, Noise).Expecting(local);
}
