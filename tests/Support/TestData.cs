namespace Rub.Tests.Support;

internal static class TestData
{
    /// <summary>A path under the public data that RUB_DATA names. Without it, a skippable test is skipped.</summary>
    public static string Public(string relative)
    {
        var root = Environment.GetEnvironmentVariable("RUB_DATA");
        Skip.If(string.IsNullOrEmpty(root), "Set RUB_DATA to the folder of public data.");
        return Path.GetFullPath(Path.Join(root, relative));
    }

    /// <summary>A path under the repository's root.</summary>
    public static string InRepository(string relative)
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Join(folder.FullName, "Rub.sln")))
            folder = folder.Parent;
        return Path.Join(folder.FullName, relative);
    }
}
