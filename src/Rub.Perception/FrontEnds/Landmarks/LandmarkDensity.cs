namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// How densely landmarks stand, and so how easily a sighting fits one by chance. Lengths are in a reading's sigmas.
/// </summary>
/// <param name="MeanSpacing">The mean of the recent sightings' spacings.</param>
internal sealed record LandmarkDensity(double MeanSpacing)
{
    // A sighting's spacing is its distance to this many candidates, within these bounds.
    private const int Neighbours = 4;
    private const double MinSpacing = 8, MaxSpacing = 60;

    // In sightings.
    private const double Memory = 200;

    // A pairing is ambiguous if chance would put this many candidates within the belief's uncertainty of it.
    private const double AmbiguousCount = 0.15;

    public static LandmarkDensity Unknown { get; } = new(MaxSpacing);

    /// <param name="distances">From a sighting to the candidates, the nearest first.</param>
    public static double SpacingOf(IEnumerable<double> distances) =>
        double.Clamp(distances.Skip(Neighbours - 1).FirstOrDefault(MaxSpacing), MinSpacing, MaxSpacing);

    /// <summary>The variance of an expected reading up to which chance would seldom put a candidate there.</summary>
    public static double UnambiguousVariance(double density, int dimension) =>
        double.Pow(AmbiguousCount / (density * BallVolume(dimension, 1)), 2.0 / dimension);

    /// <summary>
    /// Never less than usual: at the edge of the map there are few candidates, but as many landmarks as anywhere.
    /// </summary>
    public double At(double spacing, int dimension) =>
        Neighbours / BallVolume(dimension, double.Min(spacing, MeanSpacing));

    public LandmarkDensity Learn(IEnumerable<double> spacings)
    {
        var mean = MeanSpacing;
        foreach (var spacing in spacings.Where(double.IsFinite))
            mean += (spacing - mean) / Memory;
        return new(mean);
    }

    private static double BallVolume(int dimension, double radius) =>
        (dimension == 2 ? double.Pi : 4 * double.Pi / 3 * radius) * radius * radius;
}
