using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats.Datasets;

internal static class LogFolder
{
    /// <param name="content">What the file holds, for the message.</param>
    /// <exception cref="InputException">The folder has no such file.</exception>
    public static string Require(string folder, string name, string content) =>
        TextFile.Find(folder, name)
            ?? throw new InputException($"{Path.Join(folder, name)}: no such file; add it, with {content}");
}
