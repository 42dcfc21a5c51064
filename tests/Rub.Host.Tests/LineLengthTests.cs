using Rub.Tests.Support;

namespace Rub.Host.Tests;

/// <summary><c>dotnet format</c> does not apply the limit of <c>.editorconfig</c>, so this does.</summary>
public class LineLengthTests
{
    private const int MaxColumns = 120;

    private static readonly string[] Folders = ["src", "bindings", "tests", "examples", "hocon", "scripts", ".ci"];
    private static readonly string[] Extensions =
        [".cs", ".js", ".css", ".html", ".proto", ".py", ".c", ".h", ".cpp", ".hpp", ".conf", ".sh"];

    [Fact]
    public void No_line_of_source_passes_120_columns()
    {
        var files = Folders.Select(TestData.InRepository).SelectMany(FilesUnder).Where(IsSource).ToList();

        var longLines = (
            from file in files
            from line in File.ReadLines(file).Index()
            where line.Item.Length > MaxColumns
            select $"{file}:{line.Index + 1}").ToList();

        Assert.NotEmpty(files);
        Assert.True(longLines.Count == 0, $"These lines are too long:\n{string.Join('\n', longLines)}");
    }

    /// <summary>Without what the build writes.</summary>
    private static IEnumerable<string> FilesUnder(string folder) => Directory.EnumerateDirectories(folder)
        .Where(inner => Path.GetFileName(inner) is not ("bin" or "obj" or "TestResults"))
        .SelectMany(FilesUnder)
        .Concat(Directory.EnumerateFiles(folder));

    private static bool IsSource(string file) =>
        Path.HasExtension(file) ? Extensions.Contains(Path.GetExtension(file)) : IsScript(file);

    private static bool IsScript(string file) =>
        File.ReadLines(file).FirstOrDefault("").StartsWith("#!", StringComparison.Ordinal);
}
