using Rub.Math.Inference;
using Rub.Perception;

namespace Rub.Actors.Pipeline;

/// <summary>Nothing has changed.</summary>
internal record Refused(Exception Cause)
{
    /// <summary>Whether an error comes of what was sent, and so is an answer rather than a crash.</summary>
    public static bool IsCallersFault(Exception error) =>
        error is UnsolvableException or InputException or ArgumentException;
}
