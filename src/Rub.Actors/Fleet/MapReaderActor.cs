using Akka.Actor;
using Akka.Event;
using Google.Protobuf;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Asks for a map, a joint covariance, or a further chunk of one. The call is answered with a <see cref="Chunk"/>.
/// </summary>
internal sealed record ReadMap(PendingRequest Call, StoredRobot Robot);

/// <summary>Tells the robot that a <see cref="ReadMap"/> has been answered.</summary>
internal sealed record MapRead;

/// <summary>
/// Solves and writes one robot's maps in the background, and hands them out in chunks that fit in any message.
/// </summary>
internal sealed class MapReaderActor : ReceiveActor, IWithTimers
{
    private readonly HistoryReader history;
    private readonly FleetGateway gateway;
    private readonly DocumentShelf documents;

    // Kept while any document is, since settling a map costs more than writing it.
    private (long Changes, SolvedMap Map)? solved;

    public MapReaderActor(HistoryReader history, FleetGateway gateway)
    {
        this.history = history;
        this.gateway = gateway;
        documents = new(gateway.Documents);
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
            documents.Close(expire.Document);
            if (documents.IsEmpty)
                solved = null;
        });
    }

    public ITimerScheduler Timers { get; set; } = null!;

    public static Props Props(HistoryReader history, FleetGateway gateway) =>
        Akka.Actor.Props.Create(() => new MapReaderActor(history, gateway)).WithDispatcher(Background.Dispatcher);

    protected override void PostStop() => documents.Clear();

    private Chunk Read(Request request, StoredRobot robot)
    {
        var chunk = request switch
        {
            { Map: { } query } => Open(query, robot),
            { Covariance: { } query } => Open(query, robot),
            _ => documents.Read(request.Chunk),
        };
        Timers.StartSingleTimer(chunk.Document, new Expire(chunk.Document), DocumentShelf.Lifetime);
        return chunk;
    }

    private Chunk Open(MapQuery query, StoredRobot robot)
    {
        // A site's map changes while its robot rests.
        var key = (robot.Changes, robot.State.Scans?.Map.Saved, query);
        return documents.Reopen(key)
            ?? documents.Open(key, MapDocuments.Write(query, robot, Solved(robot), history, gateway.RequireRoom));
    }

    private Chunk Open(CovarianceQuery query, StoredRobot robot)
    {
        var key = (robot.Changes, query);
        return documents.Reopen(key)
            ?? documents.Open(key, CovarianceDocument.Of(query.Poses, query.Landmarks, robot.State).ToByteArray());
    }

    private SolvedMap Solved(StoredRobot robot)
    {
        if (solved is { } kept && kept.Changes == robot.Changes)
            return kept.Map;
        var map = robot.IsAsInFormat1 ? SolvedMap.AsInFormat1(robot.State.Slam) : SolvedMap.Of(robot.State.Slam);
        solved = (robot.Changes, map);
        // It must expire even if the read is refused, and so leaves no document.
        Timers.StartSingleTimer(nameof(solved), new Expire(Document: -1), DocumentShelf.Lifetime);
        return map;
    }

    private sealed record Expire(long Document);
}
