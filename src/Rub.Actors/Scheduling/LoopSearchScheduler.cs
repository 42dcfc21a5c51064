using Akka.Actor;
using Rub.Actors.Pipeline;
using Rub.Perception.FrontEnds.Laser;

namespace Rub.Actors.Scheduling;

/// <param name="Result">Empty if the search failed.</param>
internal sealed record LoopSearchFinished(LoopSearchResult Result, Exception? Failure = null);

/// <summary>
/// A <see cref="RobotActor"/>'s searches among its older scans. One at a time runs in the background, for the newest
/// keyframe, and what it finds rides on the next step. So no step waits for one, and a journal holds only steps.
/// </summary>
internal sealed class LoopSearchScheduler(RobotSetup setup, ActorSystem system, IActorRef robot)
{
    private bool isAway, isWithheld;
    private LoopSearchResult? found;

    /// <summary>No command may start now.</summary>
    public bool BlocksCommands => isAway && setup.WaitsForBackground;

    /// <summary>Call it between changes. It starts a search if one is due.</summary>
    public void Advance(RobotState state)
    {
        var laser = state.FrontEnd.Laser;
        found = found?.Keyframe.Step > laser.Searched ? found : null;
        isWithheld = false;
        if (isAway || found is not null || !laser.IsSearchDue)
            return;
        isAway = true;
        var dispatcher = setup.DispatcherFor(RubConfig.SearchDispatcher);
        Background.Run(system, () => new LoopSearchFinished(LoopSearchResult.Search(state.Slam, laser)), dispatcher)
            .PipeTo(robot, failure: cause => new LoopSearchFinished(new(laser.Local.Newest, [], null, 0), cause));
    }

    public void Complete(LoopSearchFinished returned)
    {
        isAway = false;
        found = returned.Result;
    }

    public Input WithResult(Input input) => found is not null && input.Frame is { AddsNoPose: false } frame
        ? new(frame with { Findings = isWithheld ? found with { Closures = [], InMap = null } : found })
        : input;

    /// <summary>
    /// For a step that could not be computed, which must not be refused for what a search has found.
    /// If it is refused anyway, the findings wait for the next.
    /// </summary>
    /// <returns>Whether there was anything to withhold.</returns>
    public bool Withhold()
    {
        if (isWithheld || found is null || (found.Closures.IsEmpty && found.InMap?.Fix is null))
            return false;
        return isWithheld = true;
    }
}
