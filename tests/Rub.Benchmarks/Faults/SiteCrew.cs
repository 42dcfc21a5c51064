using System.Diagnostics;
using System.Text.Json.Nodes;
using Rub.Host.Api.Contracts;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Benchmarks.Faults;

/// <summary>
/// Robots with lasers that drive round the office in one site. Their own nodes send their contributions, and follow the
/// site wherever it moves.
/// </summary>
internal sealed class SiteCrew
{
    private const int RobotCount = 2;
    private const string Site = "office", Route = $"v1/sites/{Site}";

    // A robot's newest keyframe is never further back, and the one before it has been searched for.
    private const int MaxStepsUnsent = 30;

    private readonly HttpClient http;

    public SiteCrew(int mostSteps, TestbedNode[] nodes, Stopwatch clock)
    {
        http = nodes[0].Http;
        var lap = Building.OfficeLap;
        var laps = mostSteps / LaserDrive.Along(lap).Count + 1;
        var path = LaserDrive.Along([lap[0], .. Enumerable.Repeat(lap[1..], laps).SelectMany(corners => corners)]);
        Robots =
        [
            .. Enumerable.Range(1, RobotCount)
                .Select(seed => new SteppingRobot($"picker-{seed}", -seed, BodiesOf(new(path, seed)), nodes, clock)),
        ];
    }

    public SteppingRobot[] Robots { get; }

    public async Task FoundSiteAsync()
    {
        using var response = await http.PutAsync(Route, new StringContent("{}"));
        response.EnsureSuccessStatusCode();
    }

    /// <summary>The site has each robot's last steps, and each robot has the site's version.</summary>
    public async Task<bool> HasCaughtUpAsync()
    {
        var site = await SiteEditor.FetchAsync(http, Route);
        foreach (var robot in Robots)
        {
            var membership = JsonNode.Parse(await http.GetStringAsync($"v1/robots/{robot.Id}"))["membership"];
            var lastStep = site.Contributors.GetValueOrDefault(robot.Id)?.LastStep ?? 0;
            if (lastStep < robot.Count - MaxStepsUnsent || (long)membership["mapVersion"] != site.Version)
                return false;
        }
        return true;
    }

    /// <summary>Call it once it has caught up, which shows that none is lost.</summary>
    public async Task<Audit> AuditAsync()
    {
        var site = await SiteEditor.FetchAsync(http, Route);
        var scans = site.Scans.All.Select(scan => (scan.Source, scan.Scan.Step)).ToList();
        var judged = site.Contributors.Values.Sum(one => one.Accepted + one.Refused);
        return new("submaps of robots in a site", judged, Lost: 0, Doubled: scans.Count - scans.Distinct().Count());
    }

    private static byte[][] BodiesOf(LaserDrive drive)
    {
        var steps = drive.ToLog().Steps;
        var create = FrameEncoder.Create(steps[0].Frame, new(), null);
        create.Site = new() { Text = Site };
        var later = steps.Index().Skip(1).Select(step => FrameEncoder.Step(step.Item.Frame, step.Index, null));
        return [ApiJson.Write(create), .. later.Select(ApiJson.Write)];
    }
}
