namespace Rub.Perception.FrontEnds.Vision;

/// <summary>The numbers of feature tracking that depend on how far the robot moves between two frames.</summary>
internal sealed record VisionParameters
{
    public static VisionParameters Default { get; } = new();

    /// <summary>As a fraction of the focal length: how far to the left and right a feature is looked for.</summary>
    public double HorizontalSearch { get; init; } = 0.4;

    /// <summary>As a fraction of the focal length: how far up and down a feature is looked for.</summary>
    public double VerticalSearch { get; init; } = 0.2;

    /// <summary>
    /// In metres: the sigma of a constant-velocity step, which is loose enough to say nothing while there are tracks.
    /// </summary>
    public double TranslationSigma { get; init; } = 2;

    /// <summary>In radians: the sigma of that step's rotation.</summary>
    public double RotationSigma { get; init; } = 0.2;
}
