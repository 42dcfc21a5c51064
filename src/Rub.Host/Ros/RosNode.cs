using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Threading.Channels;
using Rub.Actors.Fleet;
using Rub.Host.Ros.Dds;
using Rub.Host.Ros.Exploring;
using Rub.Host.Ros.Sites;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>
/// Runs the service's robot as a ROS 2 node, in four loops that never wait for each other: one receives messages and
/// repeats the transform, one takes steps, one draws the map, and one plans. A fifth may explore.
/// </summary>
internal sealed partial class RosNode : BackgroundService
{
    // So many scans wait for the robot, and then the oldest is dropped.
    private const int MaxBacklog = 200;

    private static readonly TimeSpan TransformPeriod = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan DiagnosticsPeriod = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan SilenceWarning = TimeSpan.FromSeconds(10);

    private readonly Participant dds;
    private readonly RosEnvironment environment;
    private readonly NodeSettings settings;
    private readonly FleetGateway gateway;
    private readonly ILogger logger;
    private readonly DropCounter drops;
    private readonly NodeSite? site;
    private readonly NodeRobot robot;
    private readonly RobotClock clock;
    private readonly LocalizationMonitor localization;
    private readonly HealthMonitor health;
    private readonly Counter<long> answered;
    private readonly Channel<SynchronizedScan> backlog;

    public RosNode(
        Participant dds, RosEnvironment environment, NodeSettings settings, RobotClock clock,
        LocalizationMonitor localization, FleetGateway gateway, IMeterFactory meters, ILogger<RosNode> logger,
        NodeSite? site = null)
    {
        this.dds = dds;
        this.environment = environment;
        this.settings = settings;
        this.clock = clock;
        this.localization = localization;
        this.gateway = gateway;
        this.logger = logger;
        this.site = site;
        var meter = meters.Create(FleetMetrics.MeterName);
        answered = meter.CreateCounter<long>("rub.ros.scans", null, "Scans that became steps.");
        drops = new(meter, logger);
        robot = new(gateway, settings, drops, logger, site);
        health = new(settings, logger);
        backlog = Channel.CreateBounded<SynchronizedScan>(
            new BoundedChannelOptions(MaxBacklog) { FullMode = BoundedChannelFullMode.DropOldest },
            _ => drops.Add(
                SensorKind.Scan.Name,
                DropCause.Backlog,
                "scans come faster than the robot's steps are computed and stored"));
    }

    private bool MayPublishTransform => !localization.IsLost && !health.HoldsTransform;

    /// <summary>Adds all that the node needs but its <see cref="Participant"/> and its environment.</summary>
    public static IServiceCollection AddParts(IServiceCollection services, NodeSettings settings)
    {
        if (settings.Site is { } site)
            NodeSite.AddTo(services, site);
        return services
            .AddSingleton(settings)
            .AddSingleton(new RobotClock(TimeProvider.System))
            .AddSingleton<LocalizationMonitor>()
            .AddSingleton<IRequestInterceptor, StalePoseInterceptor>();
    }

    /// <summary>It ends with the first loop that fails, which stops the service.</summary>
    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        await gateway.WarmedUp.Task.WaitAsync(stoppingToken);
        await robot.LoadAsync(stoppingToken);
        health.Update(await robot.ReadHealthAsync(stoppingToken));
        var feed = new ScanFeed(settings, drops);
        var outputs = new NodeOutputs(dds, settings, clock, drops);
        var planner = new NodePlanner(gateway, settings, outputs.Publish, logger);
        var explorer = settings.Explore is null
            ? null
            : new NodeExplorer(
                gateway, settings, robot.IsNew, new(dds, settings, clock, drops), outputs.Publish, logger);
        var inputs = new NodeInputs(dds, settings, feed, clock, drops, robot.SetInitialPose, planner, explorer);
        var siteGrids = site is null ? null : new SiteGrids(site, gateway, settings.Robot);
        var maps = new NodeMaps(gateway, settings, siteGrids, outputs, drops);
        site?.Changed += maps.Redraw;
        site?.Changed += planner.Replan;
        Announce();
        explorer?.Announce();

        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stoppingToken);
        List<Task> loops =
        [
            Task.Factory.StartNew(() => Listen(inputs, feed, outputs, planner, explorer, ending.Token),
                ending.Token, TaskCreationOptions.LongRunning, TaskScheduler.Default),
            StepAsync(outputs, maps, planner, explorer, ending.Token),
            maps.RunAsync(ending.Token),
            planner.RunAsync(ending.Token),
        ];
        if (explorer is not null)
            loops.Add(explorer.RunAsync(ending.Token));
        await Task.WhenAny(loops);
        await ending.CancelAsync();
        await Task.WhenAll(loops);
    }

    private void Announce()
    {
        drops.Start(SensorKind.Scan.Name);
        if (environment.IdBytes is { } idBytes)
            dds.Announce(settings.Namespace is "" ? "/" : settings.Namespace, settings.Name, idBytes);
        else
            LogUnnamed();
        foreach (var warning in environment.Warnings)
            LogWarning(warning);
        var idleRules = settings.Remappings.Where(rule => !dds.Topics.Contains(settings.Expanded(rule.To)));
        string[] unused = [.. settings.UnusedArguments.Union(idleRules.Select(rule => rule.ToString()))];
        if (unused.Length > 0)
            LogUnused(string.Join(", ", unused));
        var sensors = SensorKind.All.Select(settings.TopicOf).Concat(settings.FurtherScans.Select(settings.Resolved));
        var topics = string.Join(", ", sensors.OfType<string>());
        var tf = settings.Resolved(settings.TfTopic);
        LogSubscribed(topics, tf, environment.Domain);
    }

    private void Listen(
        NodeInputs inputs, ScanFeed feed, NodeOutputs outputs, NodePlanner planner, NodeExplorer? explorer,
        CancellationToken cancellation)
    {
        var sinceTransform = Stopwatch.StartNew();
        var sinceDiagnostics = Stopwatch.StartNew();
        var sinceScan = Stopwatch.StartNew();
        var scans = 0L;
        while (!cancellation.IsCancellationRequested)
        {
            dds.Wait(TimeSpan.FromTicks(long.Max(0, (TransformPeriod - sinceTransform.Elapsed).Ticks)));
            inputs.Drain();
            while (feed.Next() is { } scan)
            {
                localization.OnScan();
                backlog.Writer.TryWrite(scan);
            }
            if (localization.CheckTimeout())
                planner.Replan();
            if (sinceTransform.Elapsed >= TransformPeriod)
            {
                sinceTransform.Restart();
                // Read once: a robot that has just been found must not be placed by the transform from before.
                var isLost = !MayPublishTransform;
                if (!isLost)
                    outputs.PublishTransform(feed.OdometryEpoch);
                explorer?.Observe(clock.Now.Seconds, outputs.PoseByTf(feed.NewestPoseInChild, isLost), isLost);
            }
            if (sinceDiagnostics.Elapsed >= DiagnosticsPeriod)
            {
                sinceDiagnostics.Restart();
                DiagnosticStatus?[] statuses =
                    [localization.Diagnose(), .. inputs.Diagnose(), site?.Diagnose(), explorer?.Diagnose()];
                outputs.Publish(health.Diagnose(statuses.OfType<DiagnosticStatus>()));
            }
            if (inputs.Scans > scans)
            {
                scans = inputs.Scans;
                sinceScan.Restart();
            }
            else if (sinceScan.Elapsed > SilenceWarning)
            {
                LogSilence(settings.TopicOf(SensorKind.Scan), SilenceWarning.TotalSeconds);
                sinceScan.Reset();
            }
        }
    }

    private async Task StepAsync(
        NodeOutputs outputs, NodeMaps maps, NodePlanner planner, NodeExplorer? explorer, CancellationToken cancellation)
    {
        await foreach (var scan in backlog.Reader.ReadAllAsync(cancellation))
        {
            if (await robot.StepAsync(scan, cancellation) is not { } answer)
                continue;
            health.Update(await robot.ReadHealthAsync(cancellation));
            outputs.Publish(scan, answer);
            localization.OnStep(answer);
            if (MayPublishTransform)
                outputs.PublishTransform(scan.PoseInChild.Epoch);
            answered.Add(1);
            maps.Redraw();
            planner.Replan();
            explorer?.Replan();
        }
    }

    [LoggerMessage(LogLevel.Information, "Subscribed to {Topics} and {Tf}, in ROS domain {Domain}")]
    private partial void LogSubscribed(string topics, string tf, uint domain);

    [LoggerMessage(
        LogLevel.Information,
        "ROS_DISTRO names no known version, so `ros2 node list` will not show the node. Its topics work")]
    private partial void LogUnnamed();

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    private partial void LogWarning(string warning);

    [LoggerMessage(LogLevel.Warning, "Of --ros-args, Rub has no use for: {Arguments}. Its settings are flags")]
    private partial void LogUnused(string arguments);

    [LoggerMessage(
        LogLevel.Warning, "No scan has come on {Topic} for {Seconds} s; check --topic scan=NAME and ROS_DOMAIN_ID")]
    private partial void LogSilence(string? topic, double seconds);
}
