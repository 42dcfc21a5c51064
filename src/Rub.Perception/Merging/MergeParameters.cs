namespace Rub.Perception.Merging;

/// <summary>The numbers of merging that depend on the size of the robot or of its surroundings.</summary>
internal sealed record MergeParameters
{
    public static MergeParameters Default { get; } = new();

    /// <summary>In metres of travel: the keyframes of one submap are within this of its first.</summary>
    public double SubmapLength { get; init; } = 5;

    /// <summary>In metres: two matches of one place may disagree by so much.</summary>
    public double AgreementTranslation { get; init; } = 0.5;

    /// <summary>What each metre between their places adds to that, for the drift of both maps.</summary>
    public double AgreementDrift { get; init; } = 0.03;

    /// <summary>In radians: two matches may disagree by so much.</summary>
    public double AgreementRotation { get; init; } = 0.08;

    /// <summary>In radians: how far a keyframe's heading may be off once the submaps have been laid together.</summary>
    public double ClosureRotation { get; init; } = 0.1;

    /// <summary>In metres: the sigma of the offset between two neighbouring scans of a saved map.</summary>
    public double SavedTranslationSigma { get; init; } = 0.015;

    /// <summary>In radians: the same for its rotation.</summary>
    public double SavedRotationSigma { get; init; } = 0.003;
}
