using System.CommandLine;
using Rub.Actors.Storage.Archive;
using Rub.Perception;

namespace Rub.Host.Commands;

internal sealed class ImportCommand : Command
{
    private readonly StoreFlags store = new();
    private readonly Argument<string> source = new("FILE") { Description = "An archive from `rub export`." };
    private readonly Option<string?> newId =
        new("--as") { Description = "A new id for the archive's only robot or site.", HelpName = "ID" };

    public ImportCommand()
        : base(
            "import",
            "Add an archive's robots and sites to a store: all, or none. A service on PostgreSQL may be running.")
    {
        Arguments.Add(source);
        Options.Add(newId);
        store.AddTo(this);
        SetAction((parsed, cancellation) => Task.Run(() => Run(parsed, cancellation), cancellation));
    }

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        var path = parsed.GetRequiredValue(source);
        using var file = File.Exists(path)
            ? File.OpenRead(path)
            : throw new InputException($"{path}: there is no such file; give an archive that `rub export` wrote");
        var id = parsed.GetValue(newId);
        store.Transfer(parsed, writing: true, tables => new Importer(tables, cancellation).Import(file, path, id));
    }
}
