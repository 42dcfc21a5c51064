using Google.Protobuf;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Archive;

/// <summary>Follows one robot's records.</summary>
internal sealed class RobotHistoryCheck(string robot) : HistoryCheck($"robot '{robot}'")
{
    private Position at = new(-1, 0, 0);

    /// <summary>Empty unless it is in one.</summary>
    public string Site { get; private set; } = "";

    public override void AddTo(ArchiveContents contents) =>
        contents.Robots.Add(at.Step >= 0 ? new(robot, at.Step) : throw Fault("it has no steps"));

    protected override bool Takes(IMessage stored)
    {
        if (After(stored) is not { } next)
            return false;
        at = next;
        Site = StoreSerializer.SettingsIn(stored)?.Site?.Site ?? Site;
        return true;
    }

    private static Position EndOf(RobotSnapshot snapshot) => new(snapshot.Step, snapshot.Amendments, snapshot.Reviews);

    private Position? After(IMessage stored)
    {
        switch (stored)
        {
            case RobotCreated when at.Step < 0:
                return new(0, 0, 0);
            // It may follow the events that it stands for, until those have been removed.
            case RobotBase { Robot: { Receipts.Count: > 0 } start } when at.Step < 0 || EndOf(start) == at:
                return EndOf(start);
            case RobotSnapshot { Receipts.Count: > 0 } snapshot when EndOf(snapshot) == at:
                return at;
            case ChangeApplied change when at.Step >= 0 || change.Step > 0:
                HistoryOrder.RequireNext(change, at.Step, at.Amendment, at.Review);
                return new(change.Step, int.Max(at.Amendment, change.Amendment), int.Max(at.Review, change.Review));
            default:
                return null;
        }
    }

    private readonly record struct Position(int Step, int Amendment, int Review);
}
