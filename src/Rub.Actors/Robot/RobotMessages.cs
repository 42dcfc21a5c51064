using Rub.Math.Inference;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;

namespace Rub.Actors.Robot;

/// <summary>
/// Evaluates a policy's candidates and caches their beliefs. Answered by <c>Planned</c> or <see cref="Refused"/>.
/// </summary>
internal sealed record Plan(IPolicy Policy);

/// <summary>Applies the next step. Answered by <see cref="StepTaken"/> or <see cref="Refused"/>.</summary>
internal sealed record TakeStep(Frame Frame);

/// <summary>Answered by the <see cref="RobotState"/>, at once, even while a step is being computed.</summary>
internal sealed record GetState;

/// <param name="Factors">The step as it was applied.</param>
internal sealed record StepTaken(RobotState State, StepFactors Factors, UpdateReport Report);

/// <summary>Nothing has changed.</summary>
internal sealed record Refused(Exception Cause)
{
    /// <summary>Whether an error comes of what was sent, and so is an answer rather than a crash.</summary>
    public static bool IsCallersFault(Exception error) => error is UnsolvableException or InputException or ArgumentException;
}
