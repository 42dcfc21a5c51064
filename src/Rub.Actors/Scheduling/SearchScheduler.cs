using Akka.Actor;
using Rub.Perception;
using Rub.Perception.FrontEnds;
using Rub.Perception.Robots;

namespace Rub.Actors.Scheduling;

/// <summary>
/// The searches of a <see cref="RobotActor"/>'s front ends. What one finds rides on the next step, so a journal holds
/// only steps, and no step waits for one unless it is <see cref="BackgroundTask{TResult}.IsUrgent">urgent</see>.
/// </summary>
internal sealed class SearchScheduler(RobotSetup setup, ActorSystem system, IActorRef robot)
{
    private readonly BackgroundLane<ISearchResult> lane =
        new(setup, system, robot, RubConfig.SearchDispatcher, "a search failed, so it may miss a loop closure");

    // What the step under way gets in place of the result.
    private ISearchResult? withheld;
    private ISearchResult? announced;

    /// <summary>What the next step will bring, as of the last <see cref="Advance"/>.</summary>
    public ISearchResult? Result => lane.Result;

    public bool BlocksCommands => lane.BlocksCommands;

    /// <summary>Call it between changes. It starts a search if one is due.</summary>
    public void Advance(Robot state)
    {
        withheld = null;
        if (lane.IsRunning)
            return;
        if (lane.Result is { } result && result.IsAwaitedBy(state.Perception))
            return;
        lane.Result = null;
        if (state.Perception.DueSearch(state.Slam) is { } search)
            lane.Start(search);
    }

    /// <summary>
    /// A result with factors that can be predicted, the first time that it is asked for. A robot that repeats exactly
    /// has none, since it depends on timing whether it is ever idle: its plans take the result.
    /// </summary>
    public ISearchResult? TakeNews()
    {
        if (setup.WaitsForBackground || ReferenceEquals(lane.Result, announced))
            return null;
        announced = lane.Result;
        return announced?.Factors.Any() == true ? announced : null;
    }

    public Input WithResult(Input input) => input.With(withheld ?? lane.Result);

    /// <summary>
    /// For a step that could not be computed. If it is refused anyway, the result waits for the next.
    /// </summary>
    /// <returns>Whether there was anything to withhold.</returns>
    public bool Withhold()
    {
        if (withheld is not null)
            return false;
        withheld = lane.Result?.WithoutMeasurements();
        return withheld is not null;
    }
}
