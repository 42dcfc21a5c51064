using Rub.Actors.Storage;
using Rub.Actors.Storage.Sqlite;

namespace Rub.Host.Tests.Service.Support;

internal static class StoreFiles
{
    public static string Format1 { get; } = Path.Join(AppContext.BaseDirectory, "Service", "Fixtures", "format-1");

    public static void CopyFormat1(string folder)
    {
        foreach (var file in Directory.GetFiles(Format1, "*.db"))
            File.Copy(file, Path.Join(folder, Path.GetFileName(file)));
    }

    public static object Execute(string database, string statement)
    {
        using var connection = SqliteFile.Unpooled(database);
        return connection.Run(statement);
    }
}
