using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Sites;

/// <summary>One version of a site to the next. A journal keeps these, and so does a robot's copy.</summary>
internal abstract record SiteChange;

/// <param name="Pose">Null removes the place.</param>
internal sealed record PlaceChanged(string Name, Pose2? Pose) : SiteChange;

/// <param name="Zone">Null removes it.</param>
internal sealed record ZoneChanged(string Name, Zone? Zone) : SiteChange;

/// <summary>Removes what a robot has added after a version; 0 for all.</summary>
internal sealed record TakenBack(string Robot, long Since) : SiteChange;

/// <summary>What the site has made of a <see cref="Contribution"/>.</summary>
/// <param name="LastStep">Of the contribution's scans; -1 if it had none.</param>
internal sealed record Judged(Source Source, int LastStep) : SiteChange
{
    /// <summary>Why the scans were refused; null if they were accepted.</summary>
    public string? Refusal { get; init; }

    /// <summary>No other robot had mapped the ground, so the scans' poses rest on their own robot alone.</summary>
    public bool IsNewGround { get; init; }

    /// <summary>Those that the site keeps.</summary>
    public ImmutableArray<SubmapScan> Scans { get; init; } = [];

    /// <inheritdoc cref="Contribution.Moves"/>
    public ImmutableArray<ScanMove> Moves { get; init; } = [];
}
