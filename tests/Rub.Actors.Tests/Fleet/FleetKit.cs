using System.Diagnostics.Metrics;
using Akka.Actor;
using Akka.Configuration;
using Akka.Persistence.TestKit;
using Akka.TestKit.Xunit2;
using Rub.Actors.Fleet;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Actors.Tests.Fleet;

/// <summary>
/// A fleet on a journal and a snapshot store that can be made to fail, with one robot's laps to send.
/// </summary>
public abstract class FleetKit : TestKit
{
    private protected const string Id = "r";
    private protected const int LastStep = 39;

    private protected static readonly TimeSpan Long = TimeSpan.FromSeconds(60);
    private protected static readonly Frame[] Frames =
        [.. SyntheticLog.Laps(Space.Planar, LastStep + 1, 12, seed: 2).Steps.Select(step => step.Frame)];

    // With no wildfire threshold, what is relinearised does not depend on the tree's shape, which a restart changes.
    private static readonly SlamOptions Options = new() { WildfireThreshold = 0 };

    private protected FleetKit(string settings = "")
        : base(Settings(settings))
    {
        var limits = new FleetSettings(Sys.Settings.Config);
        Gateway = new(limits);
        Sites = new(new FleetSiteConnection(Gateway));
        Gateway.Connect(
            Sys.ActorOf(LocalRegion.Props(Gateway, limits, new(new Meter("test")), Store, Sites), "fleet"));
        var persistence = Akka.Persistence.Persistence.Instance.Apply(Sys);
        Journal = TestJournal.FromRef(persistence.JournalFor(null));
        Snapshots = TestSnapshotStore.FromRef(persistence.SnapshotStoreFor(null));
    }

    private protected FleetGateway Gateway { get; }

    private protected TestStore Store { get; } = new();

    private protected TestSiteConnection Sites { get; }

    private protected ITestJournal Journal { get; }

    private protected ITestSnapshotStore Snapshots { get; }

    private protected static Request Step(int number, string id = Id) => number == 0
        ? new() { Robot = id, Create = FrameEncoder.Create(Frames[0], Options, null) }
        : new()
        {
            Robot = id,
            Step = new() { Number = number, Body = FrameEncoder.Step(Frames[number], number, null) },
        };

    private protected async Task DriveAsync(int first, int last)
    {
        for (var number = first; number <= last; number++)
        {
            if (number > 0)
                await Gateway.SendAsync(new() { Robot = Id, Intent = FrameEncoder.Intent(Frames[number].Odometry) });
            await Gateway.AskAsync(Step(number));
        }
    }

    private protected async Task<StatusAnswer> StatusAsync() =>
        (await Gateway.AskAsync(new() { Robot = Id, Status = new() })).Status;

    private protected Task<IActorRef> FindAsync(string path = "") =>
        Sys.ActorSelection($"/user/fleet/robot-{Id}{path}").ResolveOne(Long);

    /// <summary>Takes the robot out of memory, so that the next request loads it from the store.</summary>
    private protected async Task UnloadAsync()
    {
        var robot = await FindAsync();
        await WatchAsync(robot);
        robot.Tell(new Drain());
        await ExpectTerminatedAsync(robot);
    }

    private protected async Task<(Task Entered, TaskCompletionSource Release)> HoldWritesAsync()
    {
        var entered = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var release = new TaskCompletionSource();
        await Journal.OnWrite.FailIf(async _ =>
        {
            entered.TrySetResult();
            await release.Task;
            return false;
        });
        return (entered.Task.WaitAsync(Long), release);
    }

    /// <summary>Compares every pose with the standard update's, computed here with no actor and no store.</summary>
    private protected async Task AssertUndisturbedAsync()
    {
        var slam = SlamState.Start(Space.Planar, Options with { Method = UpdateMethod.Batch });
        var perception = new RobotSpec(Space.Planar).StartPerception();
        var factors = -1;
        foreach (var frame in Frames)
        {
            slam = Phases.Prepare(slam);
            (var measured, perception) = perception.Perceive(frame, slam);
            slam = Phases.Amend(slam, measured).Posterior;
            factors += measured.NewFactors.Count();
        }
        var status = await StatusAsync();
        var expected = slam.SolveMap().Values;
        Assert.Equal(
            (LastStep, factors, perception.Landmarks.Count), (status.Step, (int)status.Factors, status.Landmarks));
        foreach (var (step, pose) in MapAnswer.Parser.ParseFrom(await Gateway.ReadMapAsync(Id, new())).Poses.Index())
            Assert.InRange(expected[Math.Factors.Key.Pose(Space.Planar, step)]
                .DistanceTo(Value.FromArray(ValueKind.Pose2, [.. pose.Pose.Items])), 0, 1e-8);
    }

    private static Config Settings(string settings) =>
        RubConfig.Resolve(ConfigurationFactory.ParseString(settings)
            .WithFallback(ConfigurationFactory.ParseString("""
            akka.test { single-expect-default = 60s, filter-leeway = 60s }
            rub.serve.snapshot-steps = 8
            akka.persistence {
              journal.plugin = "akka.persistence.journal.test"
              journal.test.class = "Akka.Persistence.TestKit.TestJournal, Akka.Persistence.TestKit"
              snapshot-store.plugin = "akka.persistence.snapshot-store.test"
              snapshot-store.test.class = "Akka.Persistence.TestKit.TestSnapshotStore, Akka.Persistence.TestKit"
            }
            """))
            .WithFallback(RubConfig.ServiceDefaults));
}
