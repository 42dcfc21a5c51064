using Akka.Configuration;
using Akka.Dispatch;

namespace Rub.Actors.Scheduling;

/// <summary>
/// A step passes from actor to actor, each of which sends its message last. So the first actor that one of them wakes
/// runs next on the same thread, where the belief is in the processor's cache and no thread has to be woken.
/// Any others go to the pool.
/// </summary>
internal sealed class RelayDispatcher(MessageDispatcherConfigurator configurator, ExecutorServiceFactory pool)
    : Dispatcher(
        configurator, configurator.Config.GetString("id"), configurator.Config.GetInt("throughput"), null, pool,
        configurator.Config.GetTimeSpan("shutdown-timeout"))
{
    // Enough for a step or a plan. Then the relay goes to the back of the queue, so that a busy actor starves no other.
    private const int MaxLegs = 16;

    [ThreadStatic]
    private static Relay? running;

    protected override void ExecuteTask(IRunnable run)
    {
        var isPassedOn = running is { } relay && relay.TryPass(this, run);
        if (!isPassedOn)
            base.ExecuteTask(new Relay(this, run));
    }

    private sealed class Relay(RelayDispatcher owner, IRunnable first) : IRunnable
    {
        private IRunnable? next = first;
        private int legs;

        public bool TryPass(RelayDispatcher dispatcher, IRunnable run)
        {
            if (dispatcher != owner || next is not null)
                return false;
            legs++;
            if (legs >= MaxLegs)
                return false;
            next = run;
            return true;
        }

        public void Run()
        {
            running = this;
            try
            {
                while (next is { } leg)
                {
                    next = null;
                    leg.Run();
                }
            }
            finally
            {
                running = null;
                // Only if a leg threw: the mailbox that it woke counts as scheduled, and would never be again.
                if (next is not null)
                    owner.ExecuteTask(next);
            }
        }

        public void Execute() => Run();
    }
}

/// <summary>Named by <c>type</c> in <c>hocon/rub.conf</c>. It has no <c>throughput-deadline-time</c>.</summary>
internal sealed class RelayDispatcherConfigurator : MessageDispatcherConfigurator
{
    private readonly RelayDispatcher dispatcher;

    public RelayDispatcherConfigurator(Config config, IDispatcherPrerequisites prerequisites)
        : base(config, prerequisites) => dispatcher = new(this, ConfigureExecutor());

    public override MessageDispatcher Dispatcher() => dispatcher;
}
