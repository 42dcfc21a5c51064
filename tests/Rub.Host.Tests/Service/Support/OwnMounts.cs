using System.Diagnostics;

namespace Rub.Host.Tests.Service.Support;

internal static class OwnMounts
{
    /// <summary>
    /// A command to put before another, which then runs with a mount that no other process sees.
    /// Where that is not allowed, a skippable test is skipped.
    /// </summary>
    /// <param name="mount">A shell command, in which $0 is the folder.</param>
    public static string[] Prefix(string mount, string folder)
    {
        string[] prefix =
            [Programs.Find("unshare"), "--map-root-user", "--mount", "sh", "-c", $"{mount} && exec \"$@\"", folder];
        using var trial = Process.Start(
            new ProcessStartInfo(prefix[0], [.. prefix[1..], "true"]) { RedirectStandardError = true });
        var refusal = trial.StandardError.ReadToEnd();
        trial.WaitForExit();
        Skip.If(trial.ExitCode != 0, $"This user may not make a mount namespace: {refusal}");
        return prefix;
    }
}
