using Rub.Actors.Pipeline;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Robots;

namespace Rub.Actors.Scheduling;

/// <summary>
/// A robot as its actor holds it. One with a journal has more, which only the journal and its commands know.
/// </summary>
internal interface IRobot
{
    Robot State { get; }
}

internal sealed record InMemoryRobot(Robot State) : IRobot;

/// <summary>
/// What waits in a robot's queue. It is read when its turn comes, against the robot as it then is: null if the journal
/// has none. Reading may throw, which refuses the command.
/// </summary>
internal abstract record Command;

/// <summary>Answered by <see cref="Done"/> or <see cref="CommandRefused"/>.</summary>
/// <param name="Propose">Gives null if the change has been made before.</param>
internal sealed record Change(Func<IRobot?, Proposal?> Propose) : Command
{
    public static Change By(Input input) => new(robot => new(robot!, input));
}

/// <summary>An input, and the robot to apply it to.</summary>
internal record Proposal(IRobot From, Input Input);

/// <summary>
/// Evaluates a policy's candidates and caches their beliefs. Answered by <c>Planned</c> or <see cref="Refused"/>.
/// </summary>
internal sealed record Plan(Func<IRobot?, IPolicy> PolicyFor) : Command
{
    public static Plan By(IPolicy policy) => new(_ => policy);
}

/// <summary>
/// For a robot that waits for its consistency checks: has all decisions on outliers checked until they stand.
/// Answered by <see cref="Done"/>.
/// </summary>
internal sealed record FinishChecks : Command;

/// <summary>
/// Removes a robot from its journal. Answered like a <see cref="Change"/>; then the actor takes nothing more.
/// </summary>
internal sealed record Delete : Command;

/// <param name="Robot">Null once it is deleted.</param>
/// <param name="Result">Null if nothing was computed.</param>
internal sealed record Done(Command Command, IRobot? Robot, AmendmentResult? Result);

/// <summary>To the parent of a robot with a journal: a consistency check's decision is durable.</summary>
internal sealed record InliersRevised(IRobot Robot, AmendmentResult Result);

/// <param name="Proposal">Null if it was refused before anything was computed.</param>
internal sealed record CommandRefused(Command Command, Proposal? Proposal, Exception Cause) : Refused(Cause);

/// <summary>
/// To the parent of a robot with a journal: the actor takes nothing more, and only a new one can go on.
/// </summary>
/// <param name="InStore">Whether the store failed, and not the computation.</param>
internal sealed record RobotFailed(Exception Cause, bool InStore);
