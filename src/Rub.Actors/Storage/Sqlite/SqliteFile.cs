using Microsoft.Data.Sqlite;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Sqlite;

/// <summary>Opens one of a store's two databases.</summary>
internal static class SqliteFile
{
    private const int ApplicationId = 0x52756221, ReadOnly = 8, CannotOpen = 14, NeverShrinks = 0;

    /// <summary>Checks the file, or makes it, and brings it to this version's format.</summary>
    /// <exception cref="IOException">It is another program's, or a newer version's.</exception>
    public static SqliteConnection OpenToWrite(string path, Action<string> warn)
    {
        var connection = new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = path }.ToString());
        try
        {
            var owner = Number("PRAGMA application_id");
            var format = Number("PRAGMA user_version");
            var isNew = Number("SELECT count(*) FROM sqlite_schema") == 0 && owner == 0;
            if (!isNew && owner != ApplicationId)
                throw new IOException($"{path}: this database is not Rub's; choose another folder with --data");
            if (format > StoreSerializer.Format)
                throw new IOException(
                    $"{path}: the store has format {format}, from a newer version of Rub; "
                    + $"this one reads up to {StoreSerializer.Format}. Upgrade Rub");
            if (Number("PRAGMA auto_vacuum") == NeverShrinks)
                MakeShrinkable(connection, warn);
            connection.Run("PRAGMA journal_mode = WAL");
            if (format < StoreSerializer.Format)
                connection.Run(
                    $"BEGIN; PRAGMA application_id = {ApplicationId}; PRAGMA user_version = {StoreSerializer.Format}; "
                    + "COMMIT");
            return connection;
        }
        catch
        {
            Close(connection);
            throw;
        }

        long Number(string statement) => (long)connection.Run(statement)!;
    }

    /// <summary>
    /// Takes no lock, and needs no right to write. Any other fault shows when the connection is used.
    /// </summary>
    public static SqliteConnection OpenToRead(string path)
    {
        var connection = ToRead(path);
        try
        {
            connection.Run("PRAGMA user_version");
            return connection;
        }
        catch (SqliteException error) when (error.SqliteErrorCode is ReadOnly or CannotOpen)
        {
            // SQLite could not make the files that it shares with a writer, so there is no writer.
            connection.Dispose();
            return OpenAlone(path);
        }
        catch (SqliteException)
        {
            return connection;
        }
    }

    /// <summary>A connection to a file that exists, which lets go of the file when it is disposed.</summary>
    public static SqliteConnection Unpooled(string source, SqliteOpenMode mode = SqliteOpenMode.ReadWrite) =>
        new(new SqliteConnectionStringBuilder { DataSource = source, Mode = mode, Pooling = false }.ToString());

    public static void Close(SqliteConnection connection)
    {
        connection.Close();
        SqliteConnection.ClearPool(connection);
        connection.Dispose();
    }

    private static SqliteConnection OpenAlone(string path)
    {
        var url = $"file:{Uri.EscapeDataString(Path.GetFullPath(path))}";
        if (!File.Exists($"{path}-wal"))
            return ToRead($"{url}?immutable=1");
        // An immutable file's log would be passed over, and with it the newest steps.
        // In this mode the log is indexed in memory.
        var connection = ToRead($"{url}?vfs=unix-none");
        connection.Run("PRAGMA locking_mode = EXCLUSIVE");
        return connection;
    }

    private static SqliteConnection ToRead(string source) => Unpooled(source, SqliteOpenMode.ReadOnly);

    /// <summary>
    /// A file can be shortened later only if it was written for that, so one of format 1 is written anew.
    /// </summary>
    private static void MakeShrinkable(SqliteConnection connection, Action<string> warn)
    {
        try
        {
            connection.Run("PRAGMA auto_vacuum = INCREMENTAL");
            connection.Run("VACUUM");
        }
        catch (SqliteException error)
        {
            warn($"{connection.DataSource} could not be written anew ({error.Message}); until a later start does that, "
                + "a deleted robot's space is used again but not given back");
        }
        SqliteCompactor.TruncateLog(connection);
    }
}
