using Akka.Actor;
using Akka.Configuration;
using Rub.Actors.Fleet.Cluster;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Tests.Fleet;

/// <summary>
/// A cluster's route in front of a local fleet. The test passes on what is sent, as the network would.
/// </summary>
public sealed class RouteTests : FleetKit
{
    private readonly NodeStatus status;
    private readonly ShardRouter route;

    public RouteTests()
        : base("rub.serve.max-queued-requests = 2")
    {
        var settings = ConfigurationFactory.ParseString("""
            rub.serve.cluster = "127.0.0.1:4053"
            rub.cluster.resend-after = 20ms
            akka.cluster.failure-detector.acceptable-heartbeat-pause = 10m
            """).WithFallback(RubConfig.ServiceDefaults);
        var cluster = new ClusterSettings(settings);
        route = new(cluster, new(settings), status = new(cluster)) { Region = TestActor };
        status.MarkUp();
    }

    private ActorSelection Fleet => Sys.ActorSelection("/user/fleet");

    [Fact]
    public async Task Copies_of_a_slow_step_do_not_fill_its_robots_line()
    {
        await DriveAsync(0, 4);
        var (entered, release) = await HoldWritesAsync();
        var answer = route.Intercept(Step(5), default);
        for (var copies = 0; copies < 10; copies++)
            await PassOnAsync();
        await entered;
        await StatusAsync();

        release.SetResult();
        Assert.Equal(5, (await answer).Step?.Step);
    }

    [Fact]
    public async Task A_late_copy_of_a_step_that_was_refused_is_refused_too()
    {
        await DriveAsync(0, 4);
        var answer = route.Intercept(Step(6), default);
        var early = await PassOnAsync();
        Assert.Equal(Fault.Conflict, (await answer).Problem.Fault);
        await DriveAsync(5, 5);

        Assert.Equal(Fault.Conflict, (await Fleet.Ask<Reply>(early)).Problem?.Fault);
    }

    [Fact]
    public async Task A_full_line_is_not_said_to_have_changed_nothing_once_a_copy_may_have_been_applied()
    {
        var answer = route.Intercept(Step(1), default);
        await ExpectMsgAsync<Request>();
        await ExpectMsgAsync<Request>();
        LastSender.Tell(Problem.Of(RefusalCode.QueueFull, "the line is full").ToReply());

        Assert.Equal(Fault.Unavailable, (await answer).Problem.Fault);
        Assert.Equal("busy", (await answer).Problem.Code);
    }

    [Fact]
    public async Task A_large_step_crosses_in_small_pieces_each_after_the_last_has_arrived()
    {
        await DriveAsync(0, 0);
        var step = Step(1);
        step.Step.Body.Observations.AddRange(Enumerable.Range(0, 3000).Select(number => new ObservationBody
        {
            Type = "position",
            Id = new() { Text = $"{number}".PadLeft(100, '0') },
            Value = Vector.Of([1, 0]),
            Sigmas = Vector.Of([100, 100]),
        }));

        var answer = route.Intercept(step, default);
        List<Request> sent = [];
        while (!answer.IsCompleted)
            if (await ReceiveOneAsync(TimeSpan.FromMilliseconds(50)) is Request request)
            {
                sent.Add(request);
                Fleet.Tell(request, LastSender);
            }

        Assert.Equal((await Gateway.AskAsync(new() { Robot = Id, Step = step.Step })).Step, (await answer).Step);
        Assert.InRange(sent.Max(request => request.CalculateSize()), 1, step.CalculateSize() / 5);
    }

    protected override void AfterAll()
    {
        status.Dispose();
        base.AfterAll();
    }

    private async Task<Request> PassOnAsync()
    {
        var request = await ExpectMsgAsync<Request>();
        Fleet.Tell(request, LastSender);
        return request;
    }
}
