using Rub.Math.Geometry;

namespace Rub.Host.Ros.Exploring;

/// <summary>What a node that explores is told.</summary>
internal sealed record ExploreSettings
{
    /// <summary>A Bool on it pauses and resumes.</summary>
    public const string SwitchTopic = "rub/explore";

    public string GoalTopic { get; init; } = "rub/goal";

    /// <summary>In seconds of the robot's clock: after so long without progress a goal is given up.</summary>
    public double GoalTimeout { get; init; } = 30;

    /// <summary>The corners of a polygon in the map's frame; empty for none.</summary>
    public ImmutableArray<Point2> Boundary { get; init; } = [];
}
