using System.Runtime.Serialization;
using Google.Protobuf;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Archive;

/// <summary>Follows one robot's records, so that no damaged or broken history is passed on.</summary>
internal sealed class HistoryCheck(string robot)
{
    private int step = -1, amendment;

    /// <exception cref="InvalidDataException">The history has no event.</exception>
    public ArchivedRobot Result => step >= 0 ? new(robot, step) : throw Fault("it has no steps");

    /// <returns>Whether it is a snapshot.</returns>
    /// <exception cref="InvalidDataException">The record is damaged, too new or out of place.</exception>
    public bool Take(ArchivedRecord record)
    {
        try
        {
            var stored = StoreSerializer.Decode(record.Content.ToByteArray(), record.Manifest);
            (step, amendment) = After(stored) ?? throw new InvalidDataException($"a record of kind '{record.Manifest}' is out of place");
            return stored is RobotSnapshot;
        }
        catch (Exception error) when (error is SerializationException or InvalidProtocolBufferException or InvalidDataException)
        {
            throw Fault(error.Message);
        }
    }

    private (int Step, int Amendment)? After(IMessage stored)
    {
        switch (stored)
        {
            case RobotCreated when step < 0:
                return (0, 0);
            // It may follow the events that it stands for, until those have been removed.
            case RobotBase { Robot: { Receipts.Count: > 0 } start } when step < 0 || (start.Step, start.Amendments) == (step, amendment):
                return (start.Step, start.Amendments);
            case RobotSnapshot { Receipts.Count: > 0 } snapshot when (snapshot.Step, snapshot.Amendments) == (step, amendment):
                return (step, amendment);
            case ChangeApplied change when step >= 0 || change.Step > 0:
                HistoryOrder.RequireNext(change, step, amendment);
                return (change.Step, int.Max(amendment, change.Amendment));
            default:
                return null;
        }
    }

    private InvalidDataException Fault(string cause) => new($"robot '{robot}': {cause}");
}
