using Rub.Perception;

namespace Rub.Actors.Storage.Archive;

internal sealed record ArchivedRobot(string Id, int Step);

internal sealed record ArchivedSite(string Id, long Version);

/// <summary>What an archive holds.</summary>
internal sealed class ArchiveContents
{
    public List<ArchivedRobot> Robots { get; } = [];

    public List<ArchivedSite> Sites { get; } = [];

    /// <summary>Reads all of an archive, and checks it as an import does.</summary>
    /// <exception cref="InputException">It is no archive, or is damaged.</exception>
    public static ArchiveContents Check(Stream file, string path, CancellationToken cancellation)
    {
        try
        {
            return Walk(ArchiveFile.Read(file, path), CheckOf, (check, record) => check.Validate(record), cancellation);
        }
        catch (InvalidDataException error)
        {
            throw new InputException($"{path}: {error.Message}");
        }

        static HistoryCheck CheckOf(ArchiveEntry start) =>
            start.HasSite ? new SiteHistoryCheck(start.Site) : new RobotHistoryCheck(start.Robot);
    }

    /// <param name="begin">Is given the entry that names a robot or a site.</param>
    /// <param name="take">Is given each of its records, and has them validated.</param>
    /// <exception cref="InvalidDataException">A history is not whole.</exception>
    public static ArchiveContents Walk(
        IEnumerable<ArchiveEntry> entries,
        Func<ArchiveEntry, HistoryCheck> begin,
        Action<HistoryCheck, ArchivedRecord> take,
        CancellationToken cancellation)
    {
        var contents = new ArchiveContents();
        HistoryCheck? check = null;
        foreach (var entry in entries)
        {
            cancellation.ThrowIfCancellationRequested();
            if (entry.HasRobot || entry.HasSite)
            {
                check?.AddTo(contents);
                check = begin(entry);
            }
            else if (entry.Record is { } record && check is not null)
                take(check, record);
            else
                throw new InvalidDataException("an entry is out of place");
        }
        check?.AddTo(contents);
        return contents;
    }
}
