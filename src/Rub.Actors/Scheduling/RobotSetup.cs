using Akka.Actor;

namespace Rub.Actors.Scheduling;

/// <summary>What a <see cref="RobotActor"/> is given, and what of it outlives a restart.</summary>
/// <param name="name">For the log.</param>
internal sealed class RobotSetup(string name)
{
    private volatile IRobot? robot;

    public string Name => name;

    /// <summary>Without one, the robot lives in memory alone, and <see cref="Robot"/> must be set.</summary>
    public Props? Journal { get; init; }

    /// <summary>Where the planner and its candidates run. On threads of their own they delay no step.</summary>
    public string PlanningDispatcher { get; init; } = RubConfig.PlanningDispatcher;

    /// <summary>
    /// Takes no command while a background task runs, so that a run repeats exactly.
    /// </summary>
    public bool WaitsForBackground { get; init; }

    /// <summary>Gives a robot the newest view of its site. It is called before each command, and never waits.</summary>
    public Func<IRobot, IRobot>? InSite { get; init; }

    /// <summary>As of the last change that was acknowledged. Only the actor sets it; anybody may read it.</summary>
    public IRobot? Robot
    {
        get => robot;
        set => robot = value;
    }

    /// <summary>For work that has threads of its own, unless the robot waits for it.</summary>
    public string DispatcherFor(string own) => WaitsForBackground ? RubConfig.ComputeDispatcher : own;
}
