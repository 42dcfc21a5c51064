namespace Rub.Perception;

/// <summary>The words of <see cref="HealthEntry.Problem"/>. Users' scripts read them, so none ever changes.</summary>
internal static class HealthProblem
{
    public const string DistanceScale = "distance-scale";
    public const string TurnScale = "turn-scale";
    public const string Spinning = "spinning";

    /// <summary>A laser's beams run the other way than it says.</summary>
    public const string Mirrored = "mirrored";

    /// <summary>A laser faces another way than its mount says.</summary>
    public const string WrongMount = "wrong-mount";

    /// <summary>A laser is a few degrees from its mount.</summary>
    public const string Misaligned = "misaligned";

    /// <summary>Some of a laser's returns travel with the robot.</summary>
    public const string Obstructed = "obstructed";

    public const string Tilted = "tilted";

    /// <summary>A laser's beams are not measured at the times that its scans state.</summary>
    public const string BeamTimes = "beam-times";

    public const string ClockOffset = "clock-offset";
    public const string Reversed = "reversed";
    public const string InDegrees = "in-degrees";
    public const string Jumping = "jumping";
    public const string Drifting = "drifting";
    public const string Carried = "carried";

    /// <summary>Two sensors disagree, and nothing can say which is right.</summary>
    public const string Disagreement = "disagreement";
}
