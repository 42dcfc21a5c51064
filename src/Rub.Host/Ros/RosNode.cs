using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Threading.Channels;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Host.Ros.Dds;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>
/// Runs the service's robot as a ROS 2 node, in four loops that never wait for each other: one receives messages and
/// repeats the transform, one takes steps, one draws the map, and one plans.
/// </summary>
internal sealed partial class RosNode : BackgroundService
{
    private const string NodeName = "rub";

    // So many scans wait for the robot, and then the oldest is dropped.
    private const int MaxBacklog = 200;

    // Drawing a large map may take one part in so many of the time.
    private const int DrawingShare = 5;

    private static readonly TimeSpan TransformPeriod = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan ScanTimeout = TimeSpan.FromSeconds(10);

    private readonly Participant dds;
    private readonly RosEnvironment environment;
    private readonly NodeSettings settings;
    private readonly FleetGateway gateway;
    private readonly ILogger logger;
    private readonly DropCounter drops;
    private readonly NodeRobot robot;
    private readonly NodePlanner planner;
    private readonly Counter<long> answered;
    private readonly Gauge<int> lost;
    private readonly Channel<SynchronizedScan> backlog;

    // Raised when the map may differ from that which was published.
    private readonly Signal mapIsStale = new();

    public RosNode(
        Participant dds, RosEnvironment environment, NodeSettings settings, FleetGateway gateway, IMeterFactory meters,
        ILogger<RosNode> logger)
    {
        this.dds = dds;
        this.environment = environment;
        this.settings = settings;
        this.gateway = gateway;
        this.logger = logger;
        var meter = meters.Create(FleetMetrics.MeterName);
        answered = meter.CreateCounter<long>("rub.ros.scans", null, "Scans that became steps.");
        lost = meter.CreateGauge<int>("rub.ros.lost", null, "1 while the robot does not know where it is.");
        drops = new(meter, logger);
        robot = new(gateway, settings, drops, logger);
        planner = new(gateway, settings, logger);
        backlog = Channel.CreateBounded<SynchronizedScan>(
            new BoundedChannelOptions(MaxBacklog) { FullMode = BoundedChannelFullMode.DropOldest },
            _ => drops.Add(
                SensorKind.Scan.Name,
                DropCause.Backlog,
                "scans come faster than the robot's steps are computed and stored"));
    }

    /// <summary>It ends with the first loop that fails, which stops the service.</summary>
    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        await gateway.WarmedUp.Task.WaitAsync(stoppingToken);
        await robot.LoadAsync(stoppingToken);
        var clock = new RobotClock(TimeProvider.System);
        var feed = new ScanFeed(settings, drops);
        var outputs = new NodeOutputs(dds, settings, clock, drops);
        var inputs = new NodeInputs(dds, settings, feed, clock, drops, robot.SetInitialPose, planner.SetGoal);
        Announce();

        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stoppingToken);
        Task[] loops =
        [
            Task.Factory.StartNew(() => Listen(inputs, feed, outputs, ending.Token),
                ending.Token, TaskCreationOptions.LongRunning, TaskScheduler.Default),
            StepAsync(outputs, ending.Token),
            DrawAsync(outputs, ending.Token),
            planner.RunAsync(outputs.Publish, ending.Token),
        ];
        await Task.WhenAny(loops);
        await ending.CancelAsync();
        await Task.WhenAll(loops);
    }

    private void Announce()
    {
        drops.Start(SensorKind.Scan.Name);
        if (environment.IdBytes is { } idBytes)
            dds.Announce(settings.Namespace is "" ? "/" : settings.Namespace, NodeName, idBytes);
        else
            LogUnnamed();
        if (environment.UsesZenoh)
            LogZenoh();
        var topics = string.Join(", ", SensorKind.All.Select(settings.TopicOf).OfType<string>());
        LogSubscribed(topics, environment.Domain);
    }

    private void Listen(NodeInputs inputs, ScanFeed feed, NodeOutputs outputs, CancellationToken cancellation)
    {
        var sinceTransform = Stopwatch.StartNew();
        var sinceScan = Stopwatch.StartNew();
        var scans = 0L;
        while (!cancellation.IsCancellationRequested)
        {
            dds.Wait(TimeSpan.FromTicks(long.Max(0, (TransformPeriod - sinceTransform.Elapsed).Ticks)));
            inputs.Drain();
            while (feed.Next() is { } scan)
                backlog.Writer.TryWrite(scan);
            if (sinceTransform.Elapsed >= TransformPeriod)
            {
                sinceTransform.Restart();
                outputs.PublishTransform(feed.OdometryEpoch);
            }
            if (inputs.Scans > scans)
            {
                scans = inputs.Scans;
                sinceScan.Restart();
            }
            else if (sinceScan.Elapsed > ScanTimeout)
            {
                LogSilence(settings.TopicOf(SensorKind.Scan), ScanTimeout.TotalSeconds);
                sinceScan.Reset();
            }
        }
    }

    private async Task StepAsync(NodeOutputs outputs, CancellationToken cancellation)
    {
        var wasLost = false;
        await foreach (var scan in backlog.Reader.ReadAllAsync(cancellation))
        {
            if (await robot.StepAsync(scan, cancellation) is not { } answer)
                continue;
            outputs.Publish(scan, answer);
            answered.Add(1);
            lost.Record(answer.Lost ? 1 : 0);
            mapIsStale.Raise();
            planner.OnStep();
            if (answer.Lost && !wasLost)
                LogLost();
            else if (wasLost && !answer.Lost)
                LogFound(answer.Pose.Items[0], answer.Pose.Items[1]);
            wasLost = answer.Lost;
        }
    }

    /// <summary>A robot that resumes has its map before any scan.</summary>
    private async Task DrawAsync(NodeOutputs outputs, CancellationToken cancellation)
    {
        byte[] published = [];
        while (true)
        {
            var started = Stopwatch.GetTimestamp();
            try
            {
                var query = new MapQuery { Format = MapFormat.Cells };
                var drawn = await gateway.ReadMapAsync(settings.Robot, query, cancellation);
                if (!drawn.AsSpan().SequenceEqual(published))
                    outputs.Publish(GridAnswer.Parser.ParseFrom(drawn));
                published = drawn;
            }
            catch (ProblemException refusal) when (refusal.Problem.Fault == Fault.NotFound)
            {
                // The first map is published without a pause.
                await mapIsStale.WaitAsync(cancellation);
                continue;
            }
            catch (ProblemException refusal)
            {
                drops.Add("map", DropCause.Unsent, refusal.Message);
            }
            var seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
            var pause = double.Max(settings.MapUpdateInterval, DrawingShare * seconds);
            await Task.Delay(TimeSpan.FromSeconds(pause), cancellation);
            await mapIsStale.WaitAsync(cancellation);
        }
    }

    [LoggerMessage(LogLevel.Information, "Subscribed to {Topics} and tf, in ROS domain {Domain}")]
    private partial void LogSubscribed(string topics, uint domain);

    [LoggerMessage(
        LogLevel.Information,
        "ROS_DISTRO names no known version, so `ros2 node list` will not show the node. Its topics work")]
    private partial void LogUnnamed();

    [LoggerMessage(
        LogLevel.Warning, "RMW_IMPLEMENTATION names Zenoh, and Rub speaks only DDS: it will not hear those nodes")]
    private partial void LogZenoh();

    [LoggerMessage(
        LogLevel.Warning, "No scan has come on {Topic} for {Seconds} s; check --topic scan=NAME and ROS_DOMAIN_ID")]
    private partial void LogSilence(string? topic, double seconds);

    [LoggerMessage(LogLevel.Warning, "The robot is lost, and has no pose or transform until it is found. "
        + "If that takes long, drive it a few metres, or publish its initialpose")]
    private partial void LogLost();

    [LoggerMessage(LogLevel.Information, "The robot is found, at ({X:F2}, {Y:F2})")]
    private partial void LogFound(double x, double y);
}
