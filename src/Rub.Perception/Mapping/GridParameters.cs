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

    /// <summary>In radians from its normal: glass returns no beam that slants more.</summary>
    public float MaxGlassAngle { get; init; } = 0.26f;

    /// <summary>In radians from its normal: all glass returns a beam that slants less.</summary>
    public float MinGlassAngle { get; init; } = 0.07f;

    /// <summary>In metres: a flat thing that stands free and is narrower is no pane.</summary>
    public float MinPaneWidth { get; init; } = 0.5f;

    /// <summary>In metres: how far a pane may be from the face of the wall that holds it.</summary>
    public float MaxPaneRecess { get; init; } = 0.3f;

    /// <summary>In radians: a beam this near to the directions in which a cell was seen would see it too.</summary>
    public float SameDirection { get; init; } = 0.1f;

    /// <summary>In metres: how far beside and behind a cell a scan must see nothing, to clear it at once.</summary>
    public float ClearingMargin { get; init; } = 0.1f;

    /// <summary>What each metre of range adds to that.</summary>
    public float ClearingMarginPerMetre { get; init; } = 0.01f;

    /// <summary>In metres: within this range, the cells between two beams are cleared too.</summary>
    public float DenseClearingRange { get; init; } = 10;

    /// <summary>In radians: two beams that are further apart say nothing of what is between them.</summary>
    public float MaxBeamGap { get; init; } = 0.04f;

    /// <summary>In metres: any robot covers so much floor round its origin.</summary>
    public float MinRobotRadius { get; init; } = 0.1f;

    /// <summary>In metres: a robot is taken to have driven straight between places that are no further apart.</summary>
    public double MaxStride { get; init; } = 1;

    /// <summary>In metres from a scan: the robot's path is known well enough to clear a wall.</summary>
    public float MaxSureTrail { get; init; } = 1.5f;
}
