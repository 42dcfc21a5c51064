using Akka.Actor;
using Akka.Event;
using Google.Protobuf;
using Rub.Actors.Pipeline;
using Rub.Actors.Storage;
using Rub.Actors.Wire;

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
    // and for whoever asks the same of the same state.
    private static readonly TimeSpan Keeping = TimeSpan.FromSeconds(10);

    private readonly HistoryReader annals;
    private readonly Dictionary<long, Document> documents = [];

    // Kept while any document is, since settling a map costs more than writing it.
    private (long Changes, SolvedMap Map)? solved;

    public MapReaderActor(HistoryReader annals)
    {
        this.annals = annals;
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
            documents.Remove(expire.Document);
            solved = documents.Count == 0 ? null : solved;
        });
    }

    public ITimerScheduler Timers { get; set; } = null!;

    public static Props Props(HistoryReader annals) =>
        Akka.Actor.Props.Create(() => new MapReaderActor(annals)).WithDispatcher(Background.Dispatcher);

    private Chunk Read(Request request, StoredRobot robot)
    {
        var offset = request.Chunk?.Offset ?? 0;
        var document = request.Map is { } query
            ? Open(query, robot)
            : documents.GetValueOrDefault(request.Chunk!.Document)
            ?? throw Problem.Unavailable(RefusalCode.Timeout, "the map was read too slowly").ToException();
        var content = document.Content.AsMemory(offset, int.Min(ChunkBytes, document.Content.Length - offset));
        Timers.StartSingleTimer(document.Number, new Expire(document.Number), Keeping);
        if (offset + content.Length == document.Content.Length)
            document.Readers--;
        return new()
        {
            Document = document.Number,
            DocumentLength = document.Content.Length,
            Content = UnsafeByteOperations.UnsafeWrap(content),
        };
    }

    private Document Open(MapQuery query, StoredRobot robot)
    {
        var document = documents.Values.FirstOrDefault(
            kept => kept.Changes == robot.Changes && kept.Query.Equals(query));
        if (document is null)
        {
            foreach (var finished in documents.Values.Where(kept => kept.Readers <= 0).ToList())
                documents.Remove(finished.Number);
            document = new(
                Random.Shared.NextInt64(),
                robot.Changes,
                query,
                MapDocuments.Write(query, robot, Solved(robot), annals));
            documents.Add(document.Number, document);
        }
        document.Readers++;
        return document;
    }

    private SolvedMap Solved(StoredRobot robot)
    {
        if (solved?.Changes != robot.Changes)
            solved = (
                robot.Changes,
                robot.IsAsInFormat1 ? SolvedMap.AsInFormat1(robot.State.Slam) : SolvedMap.Of(robot.State.Slam));
        return solved.Value.Map;
    }

    private sealed record Document(long Number, long Changes, MapQuery Query, byte[] Content)
    {
        public int Readers { get; set; }
    }

    private sealed record Expire(long Document);
}
