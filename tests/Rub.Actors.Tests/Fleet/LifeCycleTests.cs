using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Actors.Tests.Fleet;

public class PassivationTests() : FleetKit("rub.serve.passivate-after = 1s")
{
    [Fact]
    public async Task An_idle_robot_leaves_memory_and_comes_back_whole()
    {
        await DriveAsync(0, 20);
        var answer = (await Gateway.AskAsync(Step(13))).Step;
        await AwaitAssertAsync(() => Assert.ThrowsAsync<Akka.Actor.ActorNotFoundException>(() => FindAsync()), Long);

        Assert.Equal(answer, (await Gateway.AskAsync(Step(13))).Step);
        await DriveAsync(21, LastStep);
        await AssertUndisturbedAsync();
    }
}

public class LifeCycleTests() : FleetKit("rub.serve.max-robots = 3")
{
    [Fact]
    public async Task A_deleted_robot_starts_anew_whatever_snapshot_is_left()
    {
        await Snapshots.OnDelete.Fail();
        await DriveAsync(0, 20);
        await Gateway.AskAsync(new() { Robot = Id, Delete = new() });
        Assert.Equal(Fault.NotFound, (await Gateway.SendAsync(Step(21))).Problem.Fault);
        Assert.Equal(Fault.NotFound, (await Gateway.SendAsync(new() { Robot = Id, Delete = new() })).Problem.Fault);

        await DriveAsync(0, 3);
        Assert.Equal("exact", (await Gateway.AskAsync(Step(3))).Step.Update.Cache);
        await UnloadAsync();
        await DriveAsync(4, LastStep);
        await AssertUndisturbedAsync();
    }

    [Fact]
    public async Task Robots_are_listed_by_pages_and_limited_in_number()
    {
        foreach (var id in new[] { "c", "a", "catalog" })
            await Gateway.AskAsync(Step(0, id));
        Assert.Equal(Fault.TooMany, (await Gateway.SendAsync(Step(0, "b"))).Problem.Fault);

        var first = (await Gateway.AskAsync(new() { List = new() { Limit = 2 } })).List;
        var second = (await Gateway.AskAsync(new() { List = new() { Limit = 2, After = first.Next } })).List;
        Assert.Equal(["a", "c", "catalog"], first.Robots.Concat(second.Robots).Select(robot => robot.Id));
        Assert.False(second.HasNext);

        await Gateway.AskAsync(new() { Robot = "a", Delete = new() });
        await Gateway.AskAsync(Step(0, "b"));
    }

    [Fact]
    public async Task A_step_does_not_wait_for_a_reader_or_a_subscriber()
    {
        await DriveAsync(0, 4);
        await Gateway.ReadMapAsync(Id, new());
        var reader = (Akka.Actor.ActorRefWithCell)await FindAsync("/reader");
        reader.Suspend();
        var map = Gateway.ReadMapAsync(Id, new());
        var firstPage = Gateway.AskAsync(new() { Robot = Id, Events = new() { After = 4 } });

        await DriveAsync(5, 9);
        reader.Resume();

        Assert.Equal(5, MapAnswer.Parser.ParseFrom(await map).Poses.Count);
        var page = (await firstPage).Events;
        var rest = (await Gateway.AskAsync(new() { Robot = Id, Events = page.Next })).Events;
        Assert.Equal([5, 6, 7, 8, 9], page.Steps.Concat(rest.Steps).Select(step => step.Step));
    }

    [Fact]
    public async Task A_step_does_not_wait_for_candidates_that_hold_every_planning_thread()
    {
        await DriveAsync(0, 4);
        using var release = new ManualResetEventSlim();
        using var held = new CountdownEvent(Environment.ProcessorCount);
        var perception = new RobotSpec(Space.Planar).StartPerception();
        (await FindAsync("/from-*/planner")).Tell(
            new Pipeline.Planner.MakePlan(
                null, new Stalling(held, release), new RobotSpec(Space.Planar).StartPerception()),
            TestActor);
        Assert.True(held.Wait(Long));

        Assert.Equal(5, (await Gateway.AskAsync(Step(5))).Step.Step);
        release.Set();
        await ExpectMsgAsync<Pipeline.Refused>();
    }

    [Fact]
    public async Task Requests_and_replies_cross_a_network_as_Protobuf()
    {
        foreach (var message in new object[] { Step(0), await Gateway.AskAsync(Step(0)) })
        {
            var serializer = Assert.IsType<GatewaySerializer>(Sys.Serialization.FindSerializerFor(message));
            Assert.Equal(message, serializer.FromBinary(serializer.ToBinary(message), serializer.Manifest(message)));
        }
    }

    private sealed class Stalling(CountdownEvent held, ManualResetEventSlim release) : IPolicy, ICandidate
    {
        public Motion Expected => null;

        public IReadOnlyList<ICandidate> Propose(SlamState prepared) => [.. Enumerable.Repeat(this, held.InitialCount)];

        public EvaluatedAction Evaluate()
        {
            held.Signal();
            release.Wait(2 * Long);
            throw new ArgumentException("too late");
        }
    }
}
