namespace Rub.Perception.Wayfinding;

/// <summary>
/// No path leads to the goal, not even through unknown space; or the robot does not know where it is.
/// </summary>
public sealed class NoWayException : ArgumentException
{
    internal const string Preface = "there is no way to the goal: ";

    internal NoWayException(string reason)
        : base(Preface + reason) => Reason = reason;

    internal string Reason { get; }

    /// <summary>The robot does not know where it is, so the goal may yet be reached.</summary>
    internal bool IsLost { get; init; }
}
