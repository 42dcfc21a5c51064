using System.Runtime.Serialization;
using Google.Protobuf;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Archive;

/// <summary>Follows one robot's records, so that no damaged or broken history is passed on.</summary>
internal sealed class HistoryCheck(string robot)
{
    private Position at = new(-1, 0, 0);

    /// <exception cref="InvalidDataException">The history has no event.</exception>
    public ArchivedRobot Result => at.Step >= 0 ? new(robot, at.Step) : throw Fault("it has no steps");

    /// <returns>Whether it is a snapshot.</returns>
    /// <exception cref="InvalidDataException">The record is damaged, too new or out of place.</exception>
    public bool Validate(ArchivedRecord record)
    {
        try
        {
            var stored = StoreSerializer.Decode(record.Content.ToByteArray(), record.Manifest);
            at = After(stored)
                ?? throw new InvalidDataException($"a record of kind '{record.Manifest}' is out of place");
            return stored is RobotSnapshot;
        }
        catch (Exception error)
            when (error is SerializationException or InvalidProtocolBufferException or InvalidDataException)
        {
            throw Fault(error.Message);
        }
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

    private InvalidDataException Fault(string cause) => new($"robot '{robot}': {cause}");

    private readonly record struct Position(int Step, int Amendment, int Review);
}
