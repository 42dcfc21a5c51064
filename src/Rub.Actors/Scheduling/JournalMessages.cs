using Rub.Actors.Pipeline;
using Rub.Perception;

namespace Rub.Actors.Scheduling;

/// <summary>
/// A journal's first message, which the robot passes on to its parent.
/// <paramref name="Robot"/> is null if there is none.
/// </summary>
internal sealed record Loaded(IRobot? Robot);

/// <summary>
/// Answered by <see cref="Written"/> once the change is durable, or by <see cref="Refused"/> if nothing was written.
/// </summary>
internal sealed record Append(Proposal Proposal, StepOutput Output);

/// <summary>For a consistency check's decision. Answered like <see cref="Append"/>.</summary>
internal sealed record AppendInlierDecision(IRobot From, StepOutput Decided);

/// <summary>Answered like <see cref="Append"/>.</summary>
internal sealed record Erase;

/// <param name="Robot">Null once it is erased.</param>
internal sealed record Written(IRobot? Robot);

/// <summary>A journal's last message. An event that was being written may or may not be in the store.</summary>
internal sealed record StoreFailed(Exception Cause);
