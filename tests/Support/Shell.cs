using System.Diagnostics;

namespace Rub.Tests.Support;

internal static class Shell
{
    /// <returns>The standard output.</returns>
    /// <exception cref="IOException">The program failed.</exception>
    public static string Run(string program, params string[] arguments)
    {
        using var process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true });
        var error = process.StandardError.ReadToEndAsync();
        var output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0
            ? output.Trim()
            : throw new IOException($"{program} {string.Join(' ', arguments)}: {error.Result.Trim()}");
    }

    /// <param name="name">Such as TERM or STOP.</param>
    public static void Signal(this Process process, string name) => Run("bash", "-c", $"kill -{name} {process.Id}");
}
