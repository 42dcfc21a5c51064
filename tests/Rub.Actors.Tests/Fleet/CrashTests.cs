using Akka.Actor;
using Rub.Perception.Wire;

namespace Rub.Actors.Tests.Fleet;

public class CrashTests : FleetKit
{
    [Theory]
    [InlineData("/from-*/planner")]
    [InlineData("/from-*/planner/candidate-0")]
    [InlineData("/from-*/cache")]
    [InlineData("/from-*/perception")]
    [InlineData("/from-*/inference")]
    public async Task A_phase_that_crashes_between_the_intent_and_the_step_costs_at_most_a_miss(string child)
    {
        await DriveAsync(0, 19);
        await Gateway.AskAsync(new() { Robot = Id, Intent = FrameEncoder.Intent(Frames[20].Odometry) });
        await CrashAsync(await FindAsync(child));

        Assert.Equal(child == "/from-*/cache" ? "miss" : "exact", (await Gateway.AskAsync(Step(20))).Step.Update.Cache);
        await DriveAsync(21, LastStep);
        Assert.Equal("exact", (await Gateway.AskAsync(Step(LastStep))).Step.Update.Cache);
        await AssertUndisturbedAsync();
    }

    [Fact]
    public async Task A_step_that_inference_crashes_in_is_computed_again()
    {
        await DriveAsync(0, 19);
        var perception = (ActorRefWithCell)await FindAsync("/from-*/perception");
        perception.Suspend();
        var answer = Gateway.AskAsync(Step(20));
        await AwaitAssertAsync(() => Assert.Equal(1, perception.Underlying.NumberOfMessages), Long);

        await CrashAsync(await FindAsync("/from-*/inference"));
        await AwaitAssertAsync(() => Assert.Equal(2, perception.Underlying.NumberOfMessages), Long);
        perception.Resume();

        Assert.Equal(20, (await answer).Step.Step);
        await DriveAsync(21, LastStep);
        await AssertUndisturbedAsync();
    }

    [Theory]
    [InlineData("")]
    [InlineData("/from-*")]
    [InlineData("/from-*/journal")]
    public async Task A_robot_or_its_journal_that_crashes_is_loaded_from_the_store(string child)
    {
        await DriveAsync(0, 20);
        var inference = await WatchAsync(await FindAsync("/from-*/inference"));
        await CrashAsync(await FindAsync(child));
        await ExpectTerminatedAsync(inference);

        await DriveAsync(21, LastStep);
        await AssertUndisturbedAsync();
    }

    [Fact]
    public async Task A_robot_whose_phase_is_stopped_for_good_starts_new_ones()
    {
        await DriveAsync(0, 20);
        var inference = await WatchAsync(await FindAsync("/from-*/inference"));
        Sys.Stop(await FindAsync("/from-*/cache"));
        await ExpectTerminatedAsync(inference);

        await DriveAsync(21, LastStep);
        await AssertUndisturbedAsync();
    }

    [Theory]
    [InlineData("/user/fleet/catalog")]
    [InlineData("/user/fleet/catalog/$*")]
    public async Task A_catalog_that_crashes_forgets_no_robot(string path)
    {
        await DriveAsync(0, 0);
        await CrashAsync(await Sys.ActorSelection(path).ResolveOne(Long));

        await AwaitAssertAsync(
            async () =>
                Assert.Equal(
                    Id, (await Gateway.AskAsync(new() { List = new() { Limit = 5 } })).List.Robots.Single().Id),
            Long);
    }

    private Task CrashAsync(IActorRef actor) => EventFilter.Exception<ActorKilledException>().ExpectOneAsync(() =>
    {
        actor.Tell(Kill.Instance);
        return Task.CompletedTask;
    });
}
