using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Formats;

/// <summary>
/// A tether that draws a pose in the plane to where a landmark should be, seen from it. A point's error stays linear
/// over a drift of any length, so it closes a loop that bearings alone would not.
/// </summary>
internal sealed class LandmarkGuide : Factor
{
    // As a fraction of the range: about how well a few bearings give it.
    private const double Sigma = 0.1;

    private readonly LandmarkFactor sighting;

    private LandmarkGuide(LandmarkFactor sighting)
        : base(sighting.Noise, sighting.Pose, sighting.Landmark)
    {
        this.sighting = sighting;
        IsTemporaryPrior = true;
    }

    public static LandmarkGuide Of(Key pose, Key landmark, Point3 local) =>
        new(new(pose, landmark, new(PointModel.Planar, local, Noise.Isotropic(2, Sigma * local.Length))));

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian) =>
        sighting.Evaluate(values, error, jacobian);
}
