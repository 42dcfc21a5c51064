using Microsoft.Data.Sqlite;
using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats.Bags.Containers;

/// <summary>A ROS 2 bag in SQLite.</summary>
/// <param name="name">For messages, where the file is an unpacked copy.</param>
internal sealed class Db3File(string path, string name, Bag bag, LogProblems problems)
{
    private readonly Dictionary<long, BagTopic> topics = [];
    private long lastRow = long.MinValue;

    public static ReadOnlySpan<byte> Magic => "SQLite format 3\0"u8;

    /// <exception cref="InputException">It is no bag, or not even its topics can be read.</exception>
    public void Read()
    {
        using var pages = new Db3Pages(path);
        try
        {
            using var database = Open();
            ReadTopics(database);
            // SQLite would fill a page that is cut with zeros, and take those for data.
            if (!pages.EndsWithinPage)
            {
                ReadMessages(database);
                return;
            }
        }
        catch (Exception error) when (error is SqliteException or InvalidDataException or InvalidOperationException)
        {
            if (topics.Count == 0)
                throw new InputException(
                    $"{name}: this database is no ROS 2 bag, or is damaged at its start: {error.Message}");
        }
        problems.WarnOfFile(name, "it is cut off or damaged, and is read as far as it is whole");
        var rows = pages.Messages(wanted: id => topics.GetValueOrDefault(id)?.Type is not null);
        foreach (var (row, topic, recorded, bytes) in rows)
            if (row > lastRow && topics.TryGetValue(topic, out var known))
                bag.Add(known, recorded, bytes);
    }

    private static SqliteDataReader Query(SqliteConnection database, string statement) =>
        new SqliteCommand(statement, database).ExecuteReader();

    /// <summary>
    /// Nothing is written beside the bag, unless a recorder that was killed has left a log there that must be read.
    /// </summary>
    private SqliteConnection Open()
    {
        if (new FileInfo(path + "-wal") is { Exists: true, Length: > 0 })
        {
            try
            {
                return Connect("mode=ro");
            }
            catch (SqliteException)
            {
                problems.WarnOfFile(
                    name,
                    "its last messages are in the -wal file beside it, which cannot be read; copy both to a folder "
                        + "that can be written to");
            }
        }
        return Connect("immutable=1");
    }

    private SqliteConnection Connect(string how)
    {
        var steps = Path.GetFullPath(path).Split(Path.DirectorySeparatorChar, StringSplitOptions.RemoveEmptyEntries);
        var address = $"file:///{string.Join('/', steps.Select(Uri.EscapeDataString))}?{how}";
        var settings =
            new SqliteConnectionStringBuilder { DataSource = address, Mode = SqliteOpenMode.ReadOnly, Pooling = false };
        var database = new SqliteConnection(settings.ToString());
        try
        {
            database.Open();
            // Without this, SQLite refuses a file that is shorter than it says.
            Query(database, "PRAGMA writable_schema = ON").Dispose();
            // A view of either name could run for ever.
            using var tables =
                Query(
                    database,
                    "SELECT count(*) FROM sqlite_master WHERE type = 'table' AND name IN ('topics', 'messages')");
            return tables.Read() && tables.GetInt32(0) == 2
                ? database
                : throw new InvalidDataException("it has no topics and messages");
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    private void ReadTopics(SqliteConnection database)
    {
        using var rows = Query(database, "SELECT id, name, type, serialization_format FROM topics");
        while (rows.Read())
            topics[rows.GetInt64(0)] =
                bag.Declare(
                    rows.GetString(1), rows.GetString(2), rows.GetString(3) == "cdr" ? RosSerialization.Cdr : null);
    }

    /// <summary>The bytes of other topics, such as images, are never fetched.</summary>
    private void ReadMessages(SqliteConnection database)
    {
        var wanted = string.Join(',', topics.Where(topic => topic.Value.Type is not null).Select(topic => topic.Key));
        using var rows = Query(database, "SELECT rowid, topic_id, timestamp, "
            + $"CASE WHEN topic_id IN ({wanted}) AND length(data) <= {Limits.MessageBytes} THEN CAST(data AS BLOB) END "
            + "FROM messages ORDER BY rowid");
        while (rows.Read())
        {
            var topic = topics.GetValueOrDefault(rows.GetInt64(1))
                ?? throw new InvalidDataException("a message has no topic");
            bag.Add(topic, rows.GetInt64(2), rows.GetValue(3) as byte[]);
            lastRow = rows.GetInt64(0);
        }
    }
}
