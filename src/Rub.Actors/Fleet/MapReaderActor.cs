using Akka.Actor;
using Akka.Event;
using Google.Protobuf;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception.Robots;

namespace Rub.Actors.Fleet;

/// <summary>Asks for a map or for a further chunk of one. The call is answered with a <see cref="Chunk"/>.</summary>
internal sealed record ReadMap(PendingRequest Call, StoredRobot Robot);

/// <summary>Tells the robot that a <see cref="ReadMap"/> has been answered.</summary>
internal sealed record MapRead;

/// <summary>
/// Solves and writes one robot's maps in the background, and hands them out in chunks that fit in any message.
/// </summary>
internal sealed class MapReaderActor : ReceiveActor, IWithTimers
{
    private const int ChunkBytes = 96 * 1024;

    // A document is kept this long after it was last read: for its other chunks,
    // and a small one for whoever asks the same of the same state.
    private static readonly TimeSpan DocumentLifetime = TimeSpan.FromSeconds(10);

    private readonly HistoryReader history;
    private readonly FleetGateway gateway;
    private readonly Dictionary<long, Document> documents = [];

    // Kept while any document is, since settling a map costs more than writing it.
    private (long Changes, SolvedMap Map)? solved;

    public MapReaderActor(HistoryReader history, FleetGateway gateway)
    {
        this.history = history;
        this.gateway = gateway;
        Receive<ReadMap>(read =>
        {
            var reply = Problem.Unavailable(RefusalCode.RequestFailed, "the map could not be read").ToReply();
            try
            {
                reply = new() { Chunk = Read(read.Call.Request, read.Robot) };
            }
            catch (ProblemException refusal)
            {
                reply = refusal.Problem.ToReply();
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                Context.GetLogger().Error(error, "A map could not be read");
            }
            Context.Parent.Tell(new MapRead());
            read.Call.Answer(reply);
        });
        Receive<Expire>(expire =>
        {
            Close(expire.Document);
            if (documents.Count == 0)
                solved = null;
        });
    }

    public ITimerScheduler Timers { get; set; } = null!;

    public static Props Props(HistoryReader history, FleetGateway gateway) =>
        Akka.Actor.Props.Create(() => new MapReaderActor(history, gateway)).WithDispatcher(Background.Dispatcher);

    protected override void PostStop()
    {
        foreach (var document in documents.Values)
            document.Lease.Dispose();
    }

    private Chunk Read(Request request, StoredRobot robot)
    {
        var offset = request.Chunk?.Offset ?? 0;
        var document = request.Map is { } query ? Open(query, robot) : Find(request.Chunk!.Document);
        var content = document.Content.AsMemory(offset, int.Min(ChunkBytes, document.Content.Length - offset));
        Timers.StartSingleTimer(document.Number, new Expire(document.Number), DocumentLifetime);
        if (offset + content.Length == document.Content.Length)
            document.Readers--;
        if (document.Readers <= 0 && ByteBudget.Counts(document.Content.Length))
            Close(document.Number);
        return new()
        {
            Document = document.Number,
            DocumentLength = document.Content.Length,
            Content = UnsafeByteOperations.UnsafeWrap(content),
        };
    }

    private Document Find(long number) => documents.GetValueOrDefault(number)
        ?? throw Problem.Unavailable(RefusalCode.Timeout, "the map was read too slowly").ToException();

    private Document Open(MapQuery query, StoredRobot robot)
    {
        var document = documents.Values.FirstOrDefault(
            kept => kept.Changes == robot.Changes && kept.Query.Equals(query));
        if (document is null)
        {
            foreach (var finished in documents.Values.Where(kept => kept.Readers <= 0).ToList())
                Close(finished.Number);
            var content = MapDocuments.Write(query, robot, Solved(robot), history, RequireRoom);
            var lease = gateway.Documents.NewLease();
            lease.Resize(content.Length);
            document = new(Random.Shared.NextInt64(), robot.Changes, query, content, lease);
            documents.Add(document.Number, document);
        }
        document.Readers++;
        return document;
    }

    private void RequireRoom(long bytes)
    {
        gateway.Documents.RequireRoom(bytes);
        gateway.Answers.RequireRoom(bytes);
    }

    private void Close(long number)
    {
        if (documents.Remove(number, out var document))
            document.Lease.Dispose();
    }

    private SolvedMap Solved(StoredRobot robot)
    {
        if (solved is { } kept && kept.Changes == robot.Changes)
            return kept.Map;
        var map = robot.IsAsInFormat1 ? SolvedMap.AsInFormat1(robot.State.Slam) : SolvedMap.Of(robot.State.Slam);
        solved = (robot.Changes, map);
        // It must expire even if the read is refused, and so leaves no document.
        Timers.StartSingleTimer(nameof(solved), new Expire(Document: -1), DocumentLifetime);
        return map;
    }

    private sealed record Document(long Number, long Changes, MapQuery Query, byte[] Content, ByteBudget.Lease Lease)
    {
        public int Readers { get; set; }
    }

    private sealed record Expire(long Document);
}
