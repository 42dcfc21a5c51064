using Rub.Host.Tests.Ros.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Mapping.Registration;
using Rub.Tests.Support;
using Xunit.Abstractions;

namespace Rub.Host.Tests.Ros;

/// <summary>
/// <c>rub ros --explore</c>, with a peer in Nav2's place. The robot's clock runs only as the node answers.
/// </summary>
public sealed class NodeExploringTests(ITestOutputHelper output) : IDisposable
{
    private const int StepsPerSecond = 4;

    private readonly TempFolder folder = new();
    private readonly DrivenRobot robot = new();
    private OwnNetwork network;
    private RosPeer peer;
    private NodeProcess node;
    private string goalTopic;
    private int step;

    private Stamp Now => Stamp.Of(1000 + (double)step / StepsPerSecond);

    private List<Pose2> Goals => peer.On(goalTopic).ConvertAll(goal => goal.PoseAt(2));

    private bool ShowsPath => peer.On("rub/plan") is [.., { Words.Length: > 2 }];

    [SkippableFact(typeof(NotSupportedException))]
    public async Task A_robot_that_drives_only_to_the_published_goals_sees_its_floor_and_then_stays()
    {
        var boundary = folder.Write("floor.json", "[[0,0],[13,0],[13,7],[0,7]]");
        Connect("robot1/", "rub/goal");
        await StartAsync("--namespace", "robot1", "--tf-topic", "/tf", "--explore-within", boundary);
        await UntilLoggedAsync("it explores at once, with its goals on /robot1/rub/goal");

        // Nav2 starts long after the first goal was chosen.
        await ScanAsync();
        await node.UntilAsync("a path", () => ShowsPath);
        await StandAsync(seconds: 35);
        await UntilDiagnosedAsync("1", "waiting:_nothing_subscribes");
        peer.Send("listen", goalTopic);
        await node.UntilAsync("the goal", () => Goals.Count > 0);

        while (ShowsPath && robot.Driven < 100 && step < 2000)
            await DriveAsync();

        await UntilDiagnosedAsync("0", "done|state=done|goals_given_up=0");
        await UntilStoppedAsync();
        var goals = Goals.Count;
        output.WriteLine($"{robot.Coverage:P2} in {robot.Driven:F1} m, {step} steps and {goals} goals");
        Assert.InRange(robot.Coverage, 0.98, 1);
        Assert.All(Goals.Zip(Goals.Skip(1)), pair => Assert.NotEqual(pair.First, pair.Second));
        Assert.All(peer.On(goalTopic), goal => Assert.Equal("map", goal.Words[1]));
        await StandAsync(seconds: 2);
        await SettleAsync();
        Assert.Equal(goals, Goals.Count);
        Assert.Contains("no way leads there", Assert.Single(Logged("Exploring is done")), StringComparison.Ordinal);
    }

    [SkippableFact(typeof(NotSupportedException))]
    public async Task Exploring_is_paused_yields_to_a_user_gives_up_and_does_not_resume_after_a_restart()
    {
        string[] flags = ["--goal-topic", "/goal_pose", "--goal-timeout", "5", "--scan-timeout", "8"];
        Connect("", "goal_pose");
        peer.Send("listen", goalTopic);
        await StartAsync(flags);
        await ScanAsync();
        await UntilUnderWayAsync();
        await DriveAsync();

        await AssertPausesAsync();
        await ResumeAsync();
        await AssertYieldsOnlyToAUserAsync();
        await ResumeAsync();
        await AssertGivesUpWithoutStepsAsync();
        await AssertStopsWhenLostAsync();

        node.Process.Signal("TERM");
        await node.Process.WaitForExitAsync();
        Assert.Equal(0, node.Process.ExitCode);
        node.Dispose();
        node = null;
        await StartAsync(flags);
        await UntilStoppedAsync();
        var goals = Goals.Count;
        await UntilLoggedAsync("Exploring is paused, since the robot is not new");
        await FindAsync();
        await StandAsync(seconds: 1);
        await UntilDiagnosedAsync("0", "paused");
        Assert.Equal(goals, Goals.Count);
        await ResumeAsync();
    }

    public void Dispose()
    {
        node?.Dispose();
        peer?.Dispose();
        network?.Dispose();
        folder.Dispose();
    }

    private async Task AssertPausesAsync()
    {
        await SettleAsync();
        peer.Send("rub/explore", 0);
        await UntilStoppedAsync();
        await node.UntilAsync("an empty path", () => !ShowsPath);
        var goals = Goals.Count;

        using var late = new RosPeer(network);
        late.Send("listen", goalTopic);
        await node.UntilAsync("a late subscriber", () => late.On("diagnostics").Count > 0);
        await StandAsync(seconds: 6);
        await UntilDiagnosedAsync("0", "paused|state=paused|goals_given_up=0");
        Assert.Empty(late.On(goalTopic));
        Assert.Equal(goals, Goals.Count);
    }

    private async Task AssertYieldsOnlyToAUserAsync()
    {
        // As from a relay.
        peer.SendGoal(Goals[^1]);
        await DriveAsync();
        await UntilDiagnosedAsync("0", "exploring");
        Assert.Empty(Logged("a user's goal"));

        var goals = Goals.Count;
        var wanted = new Pose2(8, 1.2, 1);
        peer.SendGoal(wanted);
        await node.UntilAsync("the user's path", () => peer.On("rub/plan") is [.., { Words.Length: > 2 } path]
            && path.PoseAt(path.Words.Length - 3).IsNear(wanted, 1e-6, 1e-6));
        peer.Send("rub/explore", 0);
        await UntilDiagnosedAsync("0", "paused");
        Assert.Equal(goals, Goals.Count);
    }

    /// <summary>It takes 6 s of the 8 s that the robot may go without a scan.</summary>
    private async Task AssertGivesUpWithoutStepsAsync()
    {
        var blocked = Goals[^1];
        for (var count = 0; count < 6 * StepsPerSecond; count++)
            Tick();
        await UntilDiagnosedAsync("0", "exploring|state=exploring|goals_given_up=1");
        await node.UntilAsync("another goal", () => (Goals[^1].Position - blocked.Position).Length > 0.5);
        Assert.Single(Logged("is given up"));
    }

    private async Task AssertStopsWhenLostAsync()
    {
        var lastScanned = robot.Pose;
        for (var count = 0; count < StepsPerSecond; count++)
        {
            robot.DriveTowards(Goals[^1]);
            Tick();
        }
        Assert.False(robot.Pose.IsNear(lastScanned, 0.3, 0.3));
        await SettleAsync();
        for (var count = 0; count < 2 * StepsPerSecond; count++)
            Tick();
        await UntilDiagnosedAsync("1", "waiting:_there_is_no_map_to_odom");
        await UntilStoppedAsync();
        await node.UntilAsync("an empty path", () => !ShowsPath);

        await FindAsync();
        await UntilUnderWayAsync();
    }

    private void Connect(string space, string topic)
    {
        network = NodePrerequisites.RequireNetwork();
        peer = new(network, space);
        goalTopic = topic;
        peer.SendLink("tf_static", default, "base_link", "laser", Pose2.Identity);
    }

    private async Task StartAsync(params string[] flags) =>
        node = await NodeProcess.StartAsync(network, peer, folder["store"], ["--explore", .. flags]);

    private async Task ResumeAsync()
    {
        var goals = Goals.Count;
        peer.Send("rub/explore", 1);
        await node.UntilAsync("a goal", () => Goals.Count > goals);
        await UntilUnderWayAsync();
    }

    private void Tick()
    {
        step++;
        peer.SendLink("tf", Now, "odom", "base_link", robot.Odometry);
        peer.Send("clock", Now.Nanoseconds);
    }

    private Task ScanAsync()
    {
        Tick();
        peer.SendScan(Now, "laser", robot.Scan());
        return node.UntilAsync($"pose {step}", () => peer.On("pose").LastOrDefault()?.Stamp == Now);
    }

    private async Task StandAsync(int seconds)
    {
        for (var count = 0; count < seconds * StepsPerSecond; count++)
            await ScanAsync();
    }

    /// <summary>For a second, and then until the node has planned.</summary>
    private async Task DriveAsync()
    {
        var plans = 0;
        for (var count = 0; count < StepsPerSecond; count++)
        {
            // Nav2 knows only where the node says that the robot is.
            robot.DriveTowards(robot.Pose * peer.On("pose")[^1].PoseAt(2).Between(Goals[^1]));
            plans = peer.On("rub/plan").Count;
            await ScanAsync();
        }
        await node.UntilAsync("a plan", () => peer.On("rub/plan").Count > plans || !ShowsPath);
    }

    /// <summary>A lost robot's scans get no pose, and show only in the metrics.</summary>
    private async Task FindAsync()
    {
        var poses = peer.On("pose").Count;
        for (var count = 0; count < 1000 && peer.On("pose").Count == poses; count++)
        {
            var taken = Taken();
            Tick();
            peer.SendScan(Now, "laser", robot.Scan());
            await node.UntilAsync($"scan {step}", () => Taken() > taken);
        }
        Assert.True(peer.On("pose").Count > poses, "The robot was not found.");

        double Taken() => Prometheus.Sum(node.Get("metrics"), "rub_ros_scans_total", "");
    }

    /// <summary>Until the node has looked where the robot is now, as it does with each repeated transform.</summary>
    private Task SettleAsync()
    {
        var transforms = peer.On("tf").Count;
        return node.UntilAsync("transforms", () => peer.On("tf").Count > transforms + 5);
    }

    private bool IsAtRobot(Pose2 goal) => goal.IsNear(robot.Pose, 0.1, 0.05);

    private Task UntilStoppedAsync() => node.UntilAsync("a goal at the robot", () => IsAtRobot(Goals[^1]));

    private Task UntilUnderWayAsync() =>
        node.UntilAsync("a goal and its path", () => Goals is [.., var goal] && !IsAtRobot(goal) && ShowsPath);

    private string[] Logged(string text) =>
        [.. node.Log.Split('\n').Where(line => line.Contains(text, StringComparison.Ordinal))];

    private Task UntilLoggedAsync(string text) => node.UntilAsync(text, () => Logged(text).Length > 0);

    /// <summary>By diagnostics that are yet to come.</summary>
    private Task UntilDiagnosedAsync(string level, string beginning)
    {
        var before = peer.On("diagnostics").Count;
        return node.UntilAsync(beginning, () => peer.On("diagnostics").Skip(before).Any(all => all.Words.Any(status =>
            status.StartsWith(level, StringComparison.Ordinal)
            && status.Contains($":_exploration|{beginning}", StringComparison.Ordinal))));
    }
}
