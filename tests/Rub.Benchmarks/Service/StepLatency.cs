using Akka.Actor;
using Akka.Persistence;
using Google.Protobuf;
using Rub.Actors;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Api.Contracts;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Formats;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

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
        var system = ActorSystem.Create(
            "bare", RubConfig.Resolve(RubConfig.ServiceDefaults).WithFallback(store.Config));
        var journal = system.ActorOf(Props.Create(() => new BareJournal()));
        var events = Events(log);
        await journal.Ask<bool>(events[0]);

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
                    await TimeAsync(intents, HttpMethod.Post, "planning/intent", FrameEncoder.Intent(action));
                await TimeStepAsync(planned, "planning", number);
            }
            foreach (var number in turn)
                await TimeStepAsync(unplanned, "silent", number);
        }
        await system.Terminate();

        MarkdownTable.Header("ms", "p50", "p99");
        foreach (var (name, times) in new[]
        {
            ("bare journal write", bare),
            ("step, after an intent", planned),
            ("step, with no intent", unplanned),
            ("the intent",
                intents),
            ("`/health/live`", probe),
        })
            MarkdownTable.Row(name, times[50], times[99]);

        Task TimeStepAsync(Timings times, string robot, int number) => number == 0
            ? TimeAsync(times, HttpMethod.Put, robot, FrameEncoder.Create(log.Steps[0].Frame, new(), null))
            : TimeAsync(
                times,
                HttpMethod.Put,
                $"{robot}/steps/{number}",
                FrameEncoder.Step(log.Steps[number].Frame, number, null));

        // From the request's first byte to the answer's last: the robot's own work on JSON is not the service's.
        async Task TimeAsync(Timings times, HttpMethod method, string route, IMessage body)
        {
            using var request = new HttpRequestMessage(method, $"v1/robots/{route}");
            request.Content = new ReadOnlyMemoryContent(ApiJson.Write(body));
            await times.TimeAsync(
                async () => (await server.Http.SendAsync(request)).EnsureSuccessStatusCode().Dispose());
        }
    }

    /// <summary>The events that the service writes for this log.</summary>
    private static List<IStored> Events(SlamLog log)
    {
        var robot = StoredRobot.Start(new(log.Space));
        var events = new List<IStored>();
        foreach (var (_, frame) in log.Steps)
        {
            var proposal = new StoredProposal(robot, frame, ulong.MaxValue);
            (var record, robot) = proposal.Record(Cycle.Prepare(robot.State, null).Perceive(proposal.Input).Correct());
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
