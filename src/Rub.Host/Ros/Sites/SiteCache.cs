using System.Diagnostics;
using Rub.Actors.Wire;
using Rub.Perception;
using Rub.Perception.Persistence;

namespace Rub.Host.Ros.Sites;

/// <summary>A version of the site in a file, for a start without the network. One thread at a time uses it.</summary>
internal sealed partial class SiteCache(string path, ILogger logger)
{
    // New scans come all the time, and the file may be on a flash card.
    private static readonly TimeSpan ScanInterval = TimeSpan.FromMinutes(1);

    private static readonly PackedFile Format =
        new("site", SiteUpdate.Descriptor, Limits.MapBytes, Limits.MapMemory, "delete it");

    private SiteCopy? kept;
    private long triedAt;
    private bool hasFailed;

    /// <returns>Null if there is none, or it cannot be used.</returns>
    public SiteCopy? Read()
    {
        if (!File.Exists(path))
            return null;
        try
        {
            // A loss of power may have left half of a newer one.
            foreach (var half in Directory.GetFiles(FolderOf(path), Path.GetFileName(path) + ".*"))
                if (Path.GetFileName(half) != Path.GetFileName(path))
                    File.Delete(half);
            using var file = File.OpenRead(path);
            return kept = Format.Read(file, path, bytes => SiteCopy.After(null, SiteUpdate.Parser.ParseFrom(bytes)));
        }
        catch (Exception error) when (error is InputException or IOException or UnauthorizedAccessException)
        {
            LogUnreadable(error.Message);
            return null;
        }
    }

    /// <summary>Writes what an operator has changed at once, and new scans only now and then.</summary>
    public void WriteIfDue(SiteCopy copy)
    {
        if (Stopwatch.GetElapsedTime(triedAt) >= ScanInterval || (!hasFailed && !DiffersOnlyInNewScans(copy)))
            Write(copy);
    }

    public void Write(SiteCopy copy)
    {
        if (copy.Cursor.Equals(kept?.Cursor))
            return;
        triedAt = Stopwatch.GetTimestamp();
        try
        {
            Directory.CreateDirectory(FolderOf(path));
            PackedFile.Replace(path, file => Format.Write(file, copy.Whole(after: null)));
            kept = copy;
            hasFailed = false;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (!hasFailed)
                LogUnwritable(path, error.Message);
            hasFailed = true;
        }
    }

    private static string FolderOf(string file) => Path.GetDirectoryName(Path.GetFullPath(file))!;

    private bool DiffersOnlyInNewScans(SiteCopy copy) =>
        kept is { Site: { ScanCount: > 0 } site }
        && kept.Cursor.Incarnation == copy.Cursor.Incarnation
        && site.Zones == copy.Site.Zones
        && site.Places == copy.Site.Places;

    [LoggerMessage(LogLevel.Warning, "The kept copy of the site is not used, and is fetched anew: {Cause}")]
    private partial void LogUnreadable(string cause);

    [LoggerMessage(
        LogLevel.Warning, "{File} cannot be written, so a start without the network finds no newer site: {Cause}")]
    private partial void LogUnwritable(string file, string cause);
}
