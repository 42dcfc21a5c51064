namespace Rub.Perception.Mapping.Landmarks;

/// <summary>The numbers of data association that depend on the size of the robot or of the place.</summary>
internal sealed record LandmarkParameters
{
    public static LandmarkParameters Default { get; } = new();

    /// <summary>In metres: the radius for which the belief keeps its landmarks indexed.</summary>
    public double SearchRadius { get; init; } = 15;

    /// <summary>In metres: how far a landmark is looked for when one reading does not give its distance.</summary>
    public double UnknownRange { get; init; } = 60;

    /// <summary>
    /// In metres: the depth that is assumed for a single pixel, and also its sigma. In inverse depth that covers
    /// everything from a few metres to infinity.
    /// </summary>
    public double UnknownDepth { get; init; } = 10;

    /// <summary>In steps: how long an unnamed track waits for its next sighting.</summary>
    public int MaxTrackGap { get; init; } = 50;

    /// <summary>As a fraction of the sensor's range: the sigma of drift that the belief does not know of.</summary>
    public double DriftTranslationFraction { get; init; } = 0.15;

    /// <summary>In radians: the sigma of that drift's rotation.</summary>
    public double DriftRotation { get; init; } = 0.07;
}
