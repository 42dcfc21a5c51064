using System.CommandLine;
using Rub.Actors.Storage.Archive;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Reports;
using Rub.Perception;

namespace Rub.Host.Commands;

internal sealed class ExportCommand : Command
{
    private readonly StoreFlags store = new();

    private readonly Argument<string[]> robots = new("ROBOT")
    {
        Description = "The robots' ids; all robots and sites if neither is named.",
        Arity = ArgumentArity.ZeroOrMore,
    };

    private readonly Option<string[]> sites =
        new("--site") { Description = "A site's id. It may be given several times.", HelpName = "ID" };

    private readonly Option<string> target =
        new("--out") { Description = "The archive to write.", HelpName = "FILE", Required = true };

    public ExportCommand()
        : base("export", "Write robots and sites from a store into one file. The service may be running.")
    {
        Arguments.Add(robots);
        Options.Add(sites);
        Options.Add(target);
        store.AddTo(this);
        SetAction((parsed, cancellation) => Task.Run(() => Run(parsed, cancellation), cancellation));
    }

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        var path = parsed.GetRequiredValue(target);
        var name = Path.GetFileName(path);
        if (!OutputFolder.CanNameFile(path))
            throw new InputException($"'{path}' is not a file's name; name the archive to write, such as fleet.rub");
        if (name is SqliteStore.JournalFile or SqliteStore.SnapshotFile)
            throw new InputException($"{path}: this is the name of a store's file; give the archive another");
        store.Transfer(parsed, writing: false, tables =>
        {
            using var folder = OutputFolder.Open(Path.GetDirectoryName(Path.GetFullPath(path))!, [name], cancellation);
            var exporter = new Exporter(tables, parsed.InvocationConfiguration.Error.WriteLine, cancellation);
            var exported = new ArchiveContents();
            folder.WriteBytes(
                name,
                file => exported = exporter.Export(parsed.GetValue(robots) ?? [], parsed.GetValue(sites) ?? [], file));
            folder.Commit();
            return exported;
        });
    }
}
