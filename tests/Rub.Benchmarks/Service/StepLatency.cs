using Akka.Actor;
using Akka.Persistence;
using Rub.Actors;
using Rub.Actors.Persistence;
using Rub.Actors.Protocol;
using Rub.Host.Client;
using Rub.Host.Tests.Service.Support;
using Rub.Math.Reuse;
using Rub.Perception.Logs;

namespace Rub.Benchmarks.Service;

internal static class StepLatency
{
    // The measurements take turns, so that the disk's moods fall on all of them alike.
    private const int Turn = 100;

    public static async Task RunAsync(SlamLog log, string folder)
    {
        using var server = await ServerProcess.StartAsync(Path.Join(folder, "service"));
        await ServerProcess.WaitUntilReadyAsync(server.Http);
        using var store = SqliteStore.Open(Path.Join(folder, "bare"), Console.Error.WriteLine);
        var system = ActorSystem.Create("bare", RubConfig.WithThreadCount(RubConfig.ServiceDefaults).WithFallback(store.Config));
        var (journal, events) = (system.ActorOf(Props.Create(() => new BareJournal())), Events(log));
        await journal.Ask<bool>(events[0]);

        RobotClient planning = new(server.Http, "planning"), silent = new(server.Http, "silent");
        Timings probe = new(), bare = new(), planned = new(), unplanned = new(), intents = new();
        foreach (var turn in Enumerable.Range(0, log.Steps.Count).Chunk(Turn))
        {
            foreach (var number in turn)
                await probe.TimeAsync(() => server.Http.GetStringAsync("health/live"));
            foreach (var number in turn)
                await bare.TimeAsync(() => journal.Ask<bool>(events[number]));
            foreach (var number in turn)
            {
                if (log.Steps[number].Frame.Odometry is { } action)
                    await intents.TimeAsync(() => planning.IntendAsync(FrameEncoder.Intent(action), default));
                await planned.TimeAsync(() => KillRun.SendAsync(planning, log, number));
            }
            foreach (var number in turn)
                await unplanned.TimeAsync(() => KillRun.SendAsync(silent, log, number));
        }
        await system.Terminate();

        MarkdownTable.Header("ms", "p50", "p99");
        foreach (var (name, times) in new[]
        {
            ("bare journal write", bare), ("step, after an intent", planned), ("step, with no intent", unplanned), ("the intent",
                intents),
            ("`/health/live`", probe),
        })
            MarkdownTable.Row(name, times[50], times[99]);
    }

    /// <summary>The events that the service writes for this log.</summary>
    private static List<IStored> Events(SlamLog log)
    {
        var (robot, events) = (Actors.Durable.DurableRobot.Start(new(log.Space, new())), new List<IStored>());
        foreach (var (_, frame) in log.Steps)
        {
            var prepared = Phases.Prepare(robot.State.Slam);
            var (measured, frontEnd) = robot.State.FrontEnd.Perceive(frame, prepared, null);
            var (posterior, applied, report) = Phases.Correct(prepared, null, measured);
            (var record, robot) = robot.Record(new(new(posterior, frontEnd), applied, report), ulong.MaxValue, null);
            events.Add(record);
        }
        return events;
    }

    private sealed class BareJournal : ReceivePersistentActor
    {
        public BareJournal() => Command<IStored>(record => Persist(record, _ => Sender.Tell(true)));

        public override string PersistenceId => "bare";
    }
}
