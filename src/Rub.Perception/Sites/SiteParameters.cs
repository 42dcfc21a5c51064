namespace Rub.Perception.Sites;

/// <summary>The numbers of a site that depend on the size of its robots or of its floor.</summary>
internal sealed record SiteParameters
{
    public static SiteParameters Default { get; } = new();

    /// <summary>In metres: the side of a square of which a submap leaves one scan.</summary>
    public double ViewpointSpacing { get; init; } = 1;

    /// <summary>In metres: a submap ends where the next keyframe is further from its first.</summary>
    public double SubmapRadius { get; init; } = 8;

    /// <summary>In metres: a submap is judged against the scans that were taken this near to it.</summary>
    public double JudgingRadius { get; init; } = 25;

    /// <summary>In metres: a submap that fits further than this from where it claims to be is misplaced.</summary>
    public double MaxMisplacement { get; init; } = 0.2;

    /// <summary>In radians: the same for its rotation.</summary>
    public double MaxMisrotation { get; init; } = 0.04;

    /// <summary>In metres: how far round a claim a better pose is always looked for.</summary>
    public double RivalTranslation { get; init; } = 1.5;

    /// <summary>In radians: the same for its rotation.</summary>
    public double RivalRotation { get; init; } = 0.2;

    /// <summary>In metres: a robot moves a scan that it has sent once its walls are off by this much.</summary>
    public double MinMove { get; init; } = 0.04;

    /// <summary>In metres: how far those walls are taken to be from the scan.</summary>
    public double WallRange { get; init; } = 5;

    /// <summary>In metres: a place, or another robot's scan, moves with the survey scan that is this near.</summary>
    public double AnchorRadius { get; init; } = 10;
}
