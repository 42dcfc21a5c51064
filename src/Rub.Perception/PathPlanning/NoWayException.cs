namespace Rub.Perception.Wayfinding;

/// <summary>No way leads to the goal, not even through unknown space; or the robot does not know where it is.</summary>
public sealed class NoWayException : ArgumentException
{
    internal const string Preface = "there is no way to the goal: ";

    internal NoWayException(string reason)
        : base(Preface + reason) => Reason = reason;

    internal string Reason { get; }
}
