using System.CommandLine;
using System.Data.Common;
using System.Text.Json;
using Rub.Actors.Storage.Archive;
using Rub.Actors.Storage.Postgres;
using Rub.Host.Settings;

namespace Rub.Host.Commands;

/// <summary>
/// What export and import share: they find the store as <c>rub serve</c> does, and list what they moved.
/// </summary>
internal sealed class StoreFlags
{
    private readonly SettingFlags settings = new([Setting.Data, Setting.Postgres]);
    private readonly Option<bool> json = Flags.Json();

    public void AddTo(Command command)
    {
        settings.AddTo(command);
        command.Options.Add(json);
    }

    public void Transfer(ParseResult parsed, bool writing, Func<StoreTables, ArchiveContents> transfer)
    {
        var chosen = settings.Read(parsed);
        var streams = parsed.InvocationConfiguration;
        var done = writing ? "Imported" : "Exported";
        ArchiveContents moved;
        try
        {
            using var store = Open(chosen, writing, streams.Error.WriteLine);
            moved = transfer(store);
        }
        catch (Exception error) when (error is DbException or InvalidDataException)
        {
            throw new IOException(
                $"the store failed, and nothing was {done.ToLowerInvariant()}: {error.Message}", error);
        }
        List(moved, done, parsed.GetValue(json), streams.Output);
    }

    /// <param name="done">The verb of each line.</param>
    public static void List(ArchiveContents contents, string done, bool asJson, TextWriter output)
    {
        if (asJson)
        {
            output.WriteLine(JsonSerializer.Serialize(contents, JsonSerializerOptions.Web));
            return;
        }
        contents.Sites.ForEach(site => output.WriteLine($"{done} site {site.Id} at version {site.Version}"));
        contents.Robots.ForEach(robot => output.WriteLine($"{done} {robot.Id} at step {robot.Step}"));
        if (contents.Robots.Count + contents.Sites.Count == 0)
            output.WriteLine("There are no robots.");
    }

    private static StoreTables Open(ServeSettings chosen, bool writing, Action<string> warn)
    {
        if (chosen[Setting.Postgres] is { Length: > 0 } connection)
            return StoreTables.OpenPostgres(PostgresDatabase.Parse(connection), create: writing);
        var folder = chosen[Setting.Data];
        return writing ? StoreTables.WriteSqlite(folder, warn) : StoreTables.ReadSqlite(folder);
    }
}
