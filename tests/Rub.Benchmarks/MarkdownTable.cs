namespace Rub.Benchmarks;

/// <summary>Prints a table row by row, in the form that the docs use.</summary>
internal static class MarkdownTable
{
    public static void Header(params string[] titles)
    {
        Console.WriteLine();
        Row(titles);
        Console.WriteLine("|---|" + string.Concat(Enumerable.Repeat("--:|", titles.Length - 1)));
    }

    public static void Row(params IEnumerable<string> cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");

    /// <summary>About three significant digits, and no exponent.</summary>
    public static string Figure(double value) =>
        value >= 100 ? $"{value:N0}" : value >= 10 ? $"{value:N1}" : $"{value:N2}";
}
