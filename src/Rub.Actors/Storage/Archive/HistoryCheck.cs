using System.Runtime.Serialization;
using Google.Protobuf;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Archive;

/// <summary>Follows one robot's records, so that no damaged or broken history is passed on.</summary>
internal sealed class HistoryCheck(string robot)
{
    private int step = -1;

    /// <exception cref="InvalidDataException">The history has no event.</exception>
    public ArchivedRobot Result => step >= 0 ? new(robot, step) : throw Fault("it has no steps");

    /// <returns>Whether it is a snapshot.</returns>
    /// <exception cref="InvalidDataException">The record is damaged, too new or out of place.</exception>
    public bool Take(ArchivedRecord record)
    {
        var stored = Parse(record);
        var (found, wanted) = stored switch
        {
            RobotCreated => (0, step + 1),
            StepApplied { Step: > 0 } applied => (applied.Step, step + 1),
            RobotSnapshot { Receipts.Count: > 0 } snapshot => (snapshot.Receipts.Count - 1, step),
            _ => throw Fault($"a record of kind '{record.Manifest}' is out of place"),
        };
        step = found == wanted ? found : throw Fault($"step {found} is where step {wanted} should be");
        return stored is RobotSnapshot;
    }

    private IMessage Parse(ArchivedRecord record)
    {
        try
        {
            return StoreSerializer.Decode(record.Content.ToByteArray(), record.Manifest);
        }
        catch (Exception error) when (error is SerializationException or InvalidProtocolBufferException)
        {
            throw Fault(error.Message);
        }
    }

    private InvalidDataException Fault(string cause) => new($"robot '{robot}': {cause}");
}
