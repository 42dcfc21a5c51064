using Rub.Perception.Robots;
using Rub.Perception.Sites;

namespace Rub.Perception.Simulation;

/// <summary>
/// A site and its robots without actors. They exchange what they know at fixed steps, so a run repeats exactly.
/// </summary>
/// <param name="spec">Of each robot, but for its site.</param>
internal sealed class LocalSite(Site site, RobotSpec spec) : ISimulatedSite
{
    // Two seconds of a simulated robot's time, as in the service.
    private const int StepsBetweenExchanges = 8;

    private readonly List<LibraryRobot> robots = [];
    private int ticks;

    public Site Site { get; private set; } = site;

    public IReadOnlyList<LibraryRobot> Robots => robots;

    public ISimulatedRobot Join()
    {
        var membership = new SiteMembership("site", $"robot-{robots.Count + 1}", Run: 1)
        {
            HadMap = Site.Map is not null,
        };
        robots.Add(new(new Robot(spec with { Site = membership }).InSite(Site.ViewFor(null))));
        return robots[^1];
    }

    public void Tick()
    {
        if (++ticks % StepsBetweenExchanges == 0)
            Exchange();
    }

    /// <summary>Each robot sends all that it has, and then each reads the site.</summary>
    public void Exchange()
    {
        foreach (var robot in robots)
            while (Contribution.Next(robot.State, Site, flush: true) is { } contribution)
                Site = Site.Apply(ContributionJudge.Judge(Site, contribution));
        foreach (var robot in robots)
        {
            var view = Site.ViewFor(robot.State);
            view.Map?.Prepare();
            robot.State = robot.State.InSite(view);
        }
    }
}
