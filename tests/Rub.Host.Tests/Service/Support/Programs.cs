namespace Rub.Host.Tests.Service.Support;

internal static class Programs
{
    /// <summary>The first of these that is on the PATH. Without one, a skippable test is skipped.</summary>
    public static string Find(params string[] names)
    {
        var folders = Environment.GetEnvironmentVariable("PATH").Split(Path.PathSeparator);
        var found = names.SelectMany(name => folders.Select(folder => Path.Join(folder, name)))
            .FirstOrDefault(File.Exists);
        Skip.If(found is null, $"There is no {names[0]} on the PATH.");
        return found;
    }
}
