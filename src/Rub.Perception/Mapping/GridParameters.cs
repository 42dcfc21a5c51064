namespace Rub.Perception.Mapping;

/// <summary>The numbers of occupancy grids that depend on the size of the robot or of its surroundings.</summary>
internal sealed record GridParameters
{
    public static GridParameters Default { get; } = new();

    /// <summary>In metres: each square of an imported grid offers its clearest cell as a viewpoint.</summary>
    public double ViewpointSquare { get; init; } = 0.75;

    /// <summary>In metres: free space with less room is the trace of a stray beam, and no floor.</summary>
    public double MinViewpointClearance { get; init; } = 0.25;

    /// <summary>In metres: how far apart two viewpoints that see each other are, on a small floor.</summary>
    public double MinViewpointSpacing { get; init; } = 1.2;

    /// <summary>In metres: the same on the largest floor.</summary>
    public double MaxViewpointSpacing { get; init; } = 8;

    /// <summary>In metres: how far a synthetic scan reaches.</summary>
    public double SyntheticRange { get; init; } = 16;

    /// <summary>In metres: so much unknown floor may lie between a viewpoint and a wall that it sees.</summary>
    public double MaxUnknownGap { get; init; } = 0.2;

    /// <summary>In metres: a wall up to this thick, with the unknown behind it, is one surface and its noise.</summary>
    public double MaxNoiseBand { get; init; } = 0.2;
}
