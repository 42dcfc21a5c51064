using System.CommandLine;
using Google.Protobuf;
using Rub.Host.Ros;
using Rub.Host.Ros.Dds;
using Rub.Host.Ros.Sites;
using Rub.Host.Settings;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats.Ros;
using Rub.Perception.PathPlanning;
using Rub.Perception.Wire;

namespace Rub.Host.Commands;

internal sealed class RosCommand : Command
{
    public const double MaxSeconds = 3600;

    private static readonly NodeSettings Defaults = new();

    private readonly SettingFlags service =
        new(Setting.All.Except([Setting.Cluster, Setting.SeedNodes, Setting.ClusterCertificate]));

    private readonly string[] rosWords;
    private readonly ScanFlags scans = new();
    private readonly SiteFlags sites = new();
    private readonly ExploreFlags exploring = new();
    private readonly TopicFlag topics =
        new("A sensor's topic. By default scans are on /scan and odometry on /tf, and there is no other.");

    private readonly Option<string?>
        id = Text(
            "--id",
            "NAME",
            $"The robot's id in the service and in its site. [default: {Defaults.Robot}; in a site, one of its own]"),
        space = Text("--namespace", "NAME", "The namespace of the node's topics, tf among them."),
        tfTopic = Text("--tf-topic", "NAME", "The topic of tf; /tf for a robot in a namespace that shares it."),
        tfStaticTopic = Text("--tf-static-topic", "NAME", "The topic of static tf. [default: tf's, with _static]"),
        mapFrame = Text("--map-frame", "FRAME", $"The map's frame. [default: {Defaults.MapFrame}]"),
        odometryFrame = Text("--odom-frame", "FRAME", $"The odometry's frame. [default: {Defaults.OdometryFrame}]"),
        baseFrame = Text(
            "--base-frame", "FRAME", $"The robot's own frame. [default: {string.Join(", or else ", RosNames.Bases)}]"),
        retain = Text("--retain", "map|all", "What stays in a new robot's belief. [default: map]")
            .AcceptOnlyFromAmong("map", "all");

    private readonly Option<bool> noCalibration = Flags.NoCalibration();
    private readonly Option<bool> allowWrongMount = new("--allow-wrong-mount")
    {
        Description = "Go on publishing map to odom though a laser is mirrored, or faces another way than tf says.",
    };

    private readonly Option<double>
        timeout = Flags.NotNegative(
            "--transform-timeout", "Stamp map to odom so many seconds ahead.", Defaults.TransformTimeout),
        wait = Flags.NotNegative(
            "--transform-wait", "Drop a scan whose transforms are so many seconds late.", Defaults.TransformWait),
        scanTimeout = Flags.NotNegative(
            "--scan-timeout",
            "The robot is lost after so many seconds of its clock without a scan; 0 for never.",
            Defaults.ScanTimeout),
        interval = Flags.NotNegative(
            "--map-update-interval", "Publish the map at most every so many seconds.", Defaults.MapUpdateInterval),
        radius = Flags.NotNegative(
            "--radius", "Plan for a robot that fits in a disc of so many metres.", Defaults.Radius),
        sigmaLimit = Flags.NotNegative(
            "--sigma-limit", "Plan to keep the position's sigma within so many metres; 0 for no limit.", 0);

    /// <param name="rosWords">What followed <c>--ros-args</c>, which the parser of flags is not given.</param>
    public RosCommand(string[] rosWords)
        : base(
            "ros",
            "Run one durable robot as a ROS 2 node, in slam_toolbox's place, "
                + "with the service's routes and dashboard beside it.")
    {
        this.rosWords = rosWords;
        var rosHelp = new Option<bool>(RosArguments.Flag)
        {
            Description = "ROS's own arguments follow, up to a --. Remappings and the namespace are followed.",
        };
        Option[] options =
        [
            topics, space, tfTopic, tfStaticTopic, mapFrame, odometryFrame, baseFrame, timeout, wait, scanTimeout,
            interval, radius, sigmaLimit, id, retain, scans.Map, scans.Start, scans.Extend, sites.Site,
            sites.NoContribute, noCalibration, allowWrongMount, .. exploring.All, rosHelp,
        ];
        scans.Start.Description = "With --map or --site: about where a new robot starts, in metres and radians.";
        foreach (var option in options)
            Options.Add(option);
        service.AddTo(this);
        SetAction(RunAsync);
    }

    private static Option<string?> Text(string name, string helpName, string description) =>
        new(name) { HelpName = helpName, Description = description };

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var serving = service.Read(parsed);
        var settings = Read(parsed);
        if (serving[Setting.Cluster].Length > 0)
            throw new InputException("rub ros cannot be a node of a cluster; leave the setting cluster out");
        var environment = new RosEnvironment(Environment.GetEnvironmentVariable);
        using var dds = new Participant(environment);
        RosNode? node = null;
        await ServeCommand.RunAsync(
            serving,
            services => RosNode.AddParts(services, settings).AddHostedService(
                provider => node = ActivatorUtilities.CreateInstance<RosNode>(provider, dds, environment)),
            parsed.InvocationConfiguration.Output,
            cancellation);
        if (node?.ExecuteTask is { IsFaulted: true } failed)
            await failed;
    }

    /// <exception cref="InputException">A flag cannot be used.</exception>
    public NodeSettings Read(ParseResult parsed)
    {
        var named = topics.Read(parsed);
        foreach (var (kind, name) in named)
            RosArguments.CheckedName(name, $"--topic {kind.Name}");
        var furtherScans = topics.ReadFurtherScans(parsed);
        foreach (var name in furtherScans)
            RosArguments.CheckedName(name, $"--topic {SensorKind.Scan.Name}");
        var folder = service.Read(parsed)[Setting.Data];
        var site = sites.Read(parsed, scans, folder);
        var saved = scans.ReadMap(parsed);
        var extends = parsed.GetValue(scans.Extend);
        var contributes = !parsed.GetValue(sites.NoContribute);
        var settings = ReadNames(parsed) with
        {
            Robot = RobotId(parsed.GetValue(id) ?? Defaults.Robot, id.Name),
            Topics = named,
            FurtherScans = furtherScans,
            MapFrame = Frame(mapFrame) ?? Defaults.MapFrame,
            BaseFrame = Frame(baseFrame),
            TransformTimeout = Seconds(timeout),
            TransformWait = Seconds(wait),
            ScanTimeout = Seconds(scanTimeout),
            MapUpdateInterval = Seconds(interval),
            Radius = RadiusOf(parsed),
            SigmaLimit = SigmaLimitOf(parsed),
            Retain = RetentionOf(parsed, onlyLocalizes: saved is null ? !contributes : !extends),
            Map = BytesOf(saved),
            Site = site,
            Start = site is null ? scans.ReadStart(parsed, saved) : parsed.GetValue(scans.Start),
            Contributes = contributes,
            Extends = extends,
            Calibrates = !parsed.GetValue(noCalibration),
            AllowsWrongMount = parsed.GetValue(allowWrongMount),
        };
        if (settings.TopicOf(SensorKind.Scan) is null)
            throw new InputException("rub ros needs a laser; name its topic with --topic scan=NAME");
        if (saved is { Datum: null } && settings.TopicOf(SensorKind.Gnss) is not null)
            throw new InputException("--map has no datum, so --topic gnss would give it two frames; leave one out");
        var needsOwnName = site is not null && parsed.GetValue(id) is null;
        return settings with
        {
            Robot = needsOwnName ? RobotId(FleetName.In(folder), FleetName.FileName) : settings.Robot,
            OdometryFrame = Frame(odometryFrame) ?? (settings.UsesOdometry ? Defaults.OdometryFrame : null),
            Explore = exploring.Read(parsed, settings),
        };

        string? Frame(Option<string?> flag) => parsed.GetValue(flag)?.TrimStart('/') switch
        {
            "" => throw new InputException($"{flag.Name} is empty; name a frame"),
            var frame => frame,
        };

        double Seconds(Option<double> flag)
        {
            var seconds = parsed.GetValue(flag);
            return seconds <= MaxSeconds
                ? seconds
                : throw new InputException($"{flag.Name} takes seconds, up to {MaxSeconds}");
        }
    }

    /// <summary><c>--namespace</c> takes tf with it. ROS's own <c>__ns</c> does not, as for any node.</summary>
    private NodeSettings ReadNames(ParseResult parsed)
    {
        var ros = new RosArguments(rosWords, Defaults.Name);
        var byFlag = NamespaceOf(parsed.GetValue(space), space.Name);
        var tf = Topic(tfTopic) ?? (byFlag is "" ? Defaults.TfTopic : "tf");
        return new()
        {
            Name = ros.Name,
            Namespace = ros.Namespace is null ? byFlag : NamespaceOf(ros.Namespace, "__ns"),
            TfTopic = tf,
            TfStaticTopic = Topic(tfStaticTopic) ?? tf + "_static",
            Remappings = ros.Remappings,
            UnusedArguments = [.. ros.Unused],
        };

        string? Topic(Option<string?> flag) =>
            parsed.GetValue(flag) is { } name ? RosArguments.CheckedName(name, flag.Name) : null;
    }

    private static string NamespaceOf(string? text, string flag) =>
        text?.Trim('/') is { Length: > 0 } name ? "/" + RosArguments.CheckedName(name, flag) : "";

    private double RadiusOf(ParseResult parsed)
    {
        var metres = parsed.GetValue(radius);
        return metres is > 0 and <= PathPlanner.MaxRadius
            ? metres
            : throw new InputException($"{radius.Name} takes metres, above 0 and up to {PathPlanner.MaxRadius}");
    }

    private double? SigmaLimitOf(ParseResult parsed)
    {
        var limit = parsed.GetValue(sigmaLimit);
        return limit is > 0 and <= Limits.Metres ? limit : null;
    }

    private Retention? RetentionOf(ParseResult parsed, bool onlyLocalizes)
    {
        if (parsed.GetValue(retain) is { } text)
            return Retention.Parse(text);
        // One that only finds itself in a saved map has no use for its old poses.
        return onlyLocalizes ? null : Defaults.Retain;
    }

    /// <summary>As a saved map's file, whatever it was read from.</summary>
    private static ByteString BytesOf(SavedMap? map)
    {
        if (map is null)
            return ByteString.Empty;
        using var file = new MemoryStream();
        MapFile.Write(file, map);
        return ByteString.CopyFrom(file.ToArray());
    }

    /// <param name="source">What gave it, for the error.</param>
    private static string RobotId(string name, string source)
    {
        try
        {
            return Field.Body[source].RobotId(name);
        }
        catch (ProblemException refusal)
        {
            throw new InputException(refusal.Message);
        }
    }
}
