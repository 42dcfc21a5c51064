using System.Collections.Concurrent;
using Akka.Actor;
using Rub.Actors.Fleet;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Tests.Fleet;

public class StoreFailureTests() : FleetKit("rub.serve.max-queued-requests = 3")
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_write_that_fails_or_is_rejected_is_not_acknowledged_and_can_be_sent_again(bool fails)
    {
        await DriveAsync(0, 19);
        await (fails ? Journal.OnWrite.Fail() : Journal.OnWrite.Reject());

        Assert.Equal(Fault.Unavailable, (await Gateway.SendAsync(Step(20))).Problem.Fault);
        Assert.Equal(19, (await StatusAsync()).Step);

        await Journal.OnWrite.Pass();
        await DriveAsync(20, LastStep);
        await AssertUndisturbedAsync();
    }

    [Fact]
    public async Task A_robot_that_the_journal_cannot_create_does_not_exist()
    {
        await Journal.OnWrite.Fail();
        Assert.Equal(Fault.Unavailable, (await Gateway.SendAsync(Step(0))).Problem.Fault);

        await Journal.OnWrite.Pass();
        Assert.Equal(Fault.NotFound, (await Gateway.SendAsync(Step(1))).Problem.Fault);
        Assert.NotNull((await Gateway.AskAsync(Step(0))).Created);
    }

    [Fact]
    public async Task While_a_write_is_under_way_reads_show_the_step_before_and_the_line_is_limited()
    {
        await DriveAsync(0, 4);
        var (entered, release) = await HoldWritesAsync();
        var steps = new List<Task<Reply>> { Gateway.AskAsync(Step(5)) };
        await entered;
        steps.AddRange([Gateway.AskAsync(Step(5)), Gateway.AskAsync(Step(6)), Gateway.AskAsync(Step(7))]);

        var refusal = (await Gateway.SendAsync(Step(8))).Problem;
        Assert.Equal((Fault.TooMany, "queue-full"), (refusal.Fault, refusal.Code));
        Assert.Equal(4, (await StatusAsync()).Step);
        Assert.DoesNotContain(steps, step => step.IsCompleted);
        release.SetResult();
        Assert.Equal([5, 5, 6, 7], (await Task.WhenAll(steps)).Select(reply => reply.Step.Step));
    }

    [Fact]
    public async Task The_line_of_map_reads_is_limited_too()
    {
        await DriveAsync(0, 4);
        await Gateway.ReadMapAsync(Id, new());
        var reader = (ActorRefWithCell)await FindAsync("/reader");
        reader.Suspend();
        var maps = Enumerable.Range(0, 3).Select(_ => Gateway.ReadMapAsync(Id, new())).ToList();

        Assert.Equal(Fault.TooMany, (await Gateway.SendAsync(new() { Robot = Id, Map = new() })).Problem.Fault);
        reader.Resume();
        await Task.WhenAll(maps);
        Assert.Equal(await maps[0], await Gateway.ReadMapAsync(Id, new()));
    }

    [Fact]
    public async Task Readers_that_wait_for_a_robot_are_told_when_it_is_deleted()
    {
        await DriveAsync(0, 4);
        await Gateway.ReadMapAsync(Id, new());
        ((ActorRefWithCell)await FindAsync("/reader")).Suspend();
        var map = Gateway.SendAsync(new() { Robot = Id, Map = new() });

        await Gateway.AskAsync(new() { Robot = Id, Delete = new() });

        Assert.Equal(Fault.NotFound, (await map).Problem.Fault);
    }

    [Fact]
    public async Task A_robot_that_is_told_to_stop_finishes_its_steps_first()
    {
        await DriveAsync(0, 4);
        var (entered, release) = await HoldWritesAsync();
        var robot = await WatchAsync(await FindAsync());
        robot.Tell(Step(5));
        robot.Tell(Step(6));
        await entered;
        robot.Tell(new Drain());
        release.SetResult();

        Assert.Equal(5, (await ExpectMsgAsync<Reply>()).Step.Step);
        Assert.Equal(6, (await ExpectMsgAsync<Reply>()).Step.Step);
        await ExpectTerminatedAsync(robot);
    }

    [Fact]
    public async Task A_journal_that_cannot_be_read_gives_503_until_it_can()
    {
        await DriveAsync(0, 5);
        await UnloadAsync();
        await Journal.OnRecovery.Fail();
        Assert.Equal(Fault.Unavailable, (await Gateway.SendAsync(Step(6))).Problem.Fault);

        await Journal.OnRecovery.Pass();
        await DriveAsync(6, LastStep);
        await AssertUndisturbedAsync();
    }

    [Fact]
    public async Task A_robot_whose_history_cannot_be_read_can_be_deleted()
    {
        await DriveAsync(0, 5);
        await UnloadAsync();
        await Journal.OnRecovery.FailOnType<ChangeApplied>();

        await Gateway.AskAsync(new() { Robot = Id, Delete = new() });
        Assert.NotNull((await Gateway.AskAsync(Step(0))).Created);
    }

    [Fact]
    public async Task Snapshots_that_cannot_be_saved_cost_no_step()
    {
        await Snapshots.OnSave.Fail();
        await EventFilter.Warning(contains: "was not saved").ExpectOneAsync(() => DriveAsync(0, 10));
        await UnloadAsync();

        await DriveAsync(11, LastStep);
        await AssertUndisturbedAsync();
    }

    [Fact]
    public async Task A_snapshot_that_cannot_be_loaded_gives_way_to_the_journal_with_a_warning()
    {
        await DriveAsync(0, 20);
        await UnloadAsync();
        await Snapshots.OnLoad.Fail();

        await EventFilter.Warning(contains: "whole journal was replayed")
            .ExpectOneAsync(() => DriveAsync(21, LastStep));
        await AssertUndisturbedAsync();
    }

    [Fact]
    public async Task Loading_reads_only_what_follows_the_snapshot_and_the_event_that_it_was_made_of()
    {
        // Older snapshots are deleted once one is saved.
        var saved = new TaskCompletionSource();
        var replayed = new ConcurrentQueue<int>();
        await Snapshots.OnDelete.FailIf((_, _) => !saved.TrySetResult());
        await DriveAsync(0, 11);
        await saved.Task.WaitAsync(Long);
        await UnloadAsync();
        await Journal.OnRecovery.FailIf(message =>
        {
            replayed.Enqueue(((ChangeApplied)message.Payload).Step);
            return false;
        });

        await DriveAsync(12, LastStep);
        Assert.Equal([9, 10, 11, 8], replayed);
        await AssertUndisturbedAsync();
    }
}
