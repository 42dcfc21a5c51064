using Akka.Actor;
using Akka.Configuration;
using Akka.TestKit.Xunit2;

namespace Rub.Actors.Tests;

public class RelayDispatcherTests() : TestKit(ConfigurationFactory
    .ParseString($"{RubConfig.ComputeDispatcher}.dedicated-thread-pool.thread-count = 2")
    .WithFallback(RubConfig.Defaults))
{
    [Fact]
    public void Actors_that_are_woken_together_work_at_the_same_time()
    {
        using var meeting = new Barrier(2);
        IActorRef[] workers = [Start(Meet), Start(Meet)];
        var planner = Start((message, _) => Array.ForEach(workers, worker => worker.Tell(message)));

        for (var round = 0; round < 20; round++)
        {
            planner.Tell("go");
            ExpectMsgAllOf([true, true]);
        }

        void Meet(object message, IActorContext context) =>
            TestActor.Tell(meeting.SignalAndWait(TimeSpan.FromSeconds(2)));
    }

    [Fact]
    public void Actors_that_never_rest_starve_no_other()
    {
        var echo = Start((message, context) => context.Sender.Tell(message));
        for (var pair = 0; pair < 4; pair++)
            Start(Return).Tell("ball", Start(Return));

        for (var round = 0; round < 20; round++)
        {
            echo.Tell(round);
            ExpectMsg(round);
        }

        static void Return(object message, IActorContext context) => context.Sender.Tell(message);
    }

    private IActorRef Start(Action<object, IActorContext> receive) =>
        Sys.ActorOf(Props.Create(() => new Runner(receive)).WithDispatcher(RubConfig.ComputeDispatcher));

    private sealed class Runner(Action<object, IActorContext> receive) : UntypedActor
    {
        protected override void OnReceive(object message) => receive(message, Context);
    }
}
