using Microsoft.Data.Sqlite;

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
        using var connection = new SqliteConnection($"Data Source={database};Pooling=False");
        connection.Open();
        using var command = new SqliteCommand(statement, connection);
        return command.ExecuteScalar();
    }
}
