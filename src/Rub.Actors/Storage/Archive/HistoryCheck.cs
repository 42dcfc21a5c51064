using System.Runtime.Serialization;
using Google.Protobuf;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Archive;

/// <summary>Follows one robot's or site's records, so that no damaged or broken history is passed on.</summary>
/// <param name="owner">For errors.</param>
internal abstract class HistoryCheck(string owner)
{
    /// <returns>What the record holds.</returns>
    /// <exception cref="InvalidDataException">It is damaged, too new or out of place.</exception>
    public IMessage Validate(ArchivedRecord record)
    {
        try
        {
            var stored = StoreSerializer.Decode(record.Content.ToByteArray(), record.Manifest);
            return Takes(stored)
                ? stored
                : throw new InvalidDataException($"a record of kind '{record.Manifest}' is out of place");
        }
        catch (Exception error)
            when (error is SerializationException or InvalidProtocolBufferException or InvalidDataException)
        {
            throw Fault(error.Message);
        }
    }

    /// <summary>Call it after the last record.</summary>
    /// <exception cref="InvalidDataException">The history is not whole.</exception>
    public abstract void AddTo(ArchiveContents contents);

    /// <returns>False if it is out of place.</returns>
    protected abstract bool Takes(IMessage stored);

    protected InvalidDataException Fault(string cause) => new($"{owner}: {cause}");
}
