using System.Diagnostics;
using System.Text.Json.Nodes;
using Rub.Benchmarks.Race;

namespace Rub.Benchmarks.Accuracy;

internal static class Replays
{
    /// <summary>The summary of <c>rub replay</c> in a process of its own.</summary>
    public static JsonNode Run(params string[] arguments)
    {
        using var process = Process.Start(
            new ProcessStartInfo(RunFigures.Rub, ["replay", .. arguments, "--json"]) { RedirectStandardOutput = true });
        var output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0
            ? JsonNode.Parse(output)
            : throw new InvalidOperationException($"{arguments[0]} failed");
    }
}
