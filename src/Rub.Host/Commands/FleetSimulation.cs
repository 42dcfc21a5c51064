using System.CommandLine;
using Rub.Host.Api.Client;
using Rub.Host.Reports;
using Rub.Host.Runs;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;
using Rub.Perception.Sites;

namespace Rub.Host.Commands;

/// <summary>`rub simulate` for a scenario whose robots share a site.</summary>
internal sealed class FleetSimulation(ParseResult parsed, RunFlags flags, ServerFlags server, ClosedLoop loop)
{
    private Scenario Scenario => loop.Scenario;

    private TextWriter Error => parsed.InvocationConfiguration.Error;

    private SlamOptions Options => flags.SlamOptions(parsed, Retention.Map);

    /// <exception cref="InputException">A flag is not for a fleet.</exception>
    public Task RunAsync(CancellationToken cancellation)
    {
        if (parsed.GetValue(flags.Verify) is not null)
            throw new InputException($"{Scenario.Name}: --verify is for a scenario of one robot; leave it out");
        return server.AreGiven(parsed)
            ? server.DriveAsync(parsed, Scenario.Name, client => RunRemotelyAsync(client, cancellation))
            : RunHereAsync(cancellation);
    }

    private async Task RunRemotelyAsync(RobotClient client, CancellationToken cancellation)
    {
        var site = new RemoteSite(client.Http, client.Id, robot => new(robot, Space.Planar, Options)
        {
            Site = client.Id,
            Rate = server.Rate(parsed),
            MotionNoise = Scenario.Vehicle.Noise,
            Robust = parsed.GetValue(flags.Robust),
            Calibrates = loop.Calibrates,
        });
        await site.CreateAsync(cancellation);
        var fleet = await DriveAsync(site, cancellation);
        var summary = Summarize(fleet, await site.CountAsync(cancellation));
        summary.AddRoundTrips(site.Robots);
        await flags.PrintAsync(parsed, Scenario.Name, summary);
    }

    private async Task RunHereAsync(CancellationToken cancellation)
    {
        var names = FleetFiles.NamesOf(Scenario.Fleet!);
        using var folder = RunFiles.OpenFolder(parsed.GetValue(flags.Out), names, cancellation);
        folder?.RefuseToReplace(names, [Scenario.Name, .. Scenario.Indoors!.FloorPlan.Files]);
        var spec = new RobotSpec(Space.Planar) { Options = Options, Calibrates = loop.Calibrates, Robust = loop.Loss };
        var local = new LocalSite(Site.Found(null, null), spec);
        var fleet = await DriveAsync(local, cancellation);
        local.Exchange();

        var site = local.Site;
        var contributors = site.Contributors.Values.ToList();
        var summary = Summarize(fleet, new(
            "local",
            site.Version,
            site.ScanCount,
            contributors.Sum(one => one.Accepted),
            contributors.Sum(one => one.Refused)));
        if (folder is not null)
            FleetFiles.Write(folder, fleet, site.Map, summary, Error);
        await flags.PrintAsync(parsed, Scenario.Name, summary);
    }

    private Task<FleetLoop> DriveAsync(ISimulatedSite site, CancellationToken cancellation) =>
        ProgressBar.ShowAsync("Simulating", Error, async progress =>
        {
            var fleet = new FleetLoop(loop, site);
            await Task.Run(() => fleet.RunAsync(progress, cancellation), cancellation);
            return fleet;
        });

    private RunSummary Summarize(FleetLoop fleet, SiteCounts site)
    {
        var summary = FleetSummary.Of(fleet, site);
        if (fleet.Missions.Any(mission => !mission.IsOver) && parsed.GetValue(flags.Steps) is null)
            summary.Warn($"stopped after {loop.MaxSteps:N0} steps; raise maxSteps");
        return summary;
    }
}
