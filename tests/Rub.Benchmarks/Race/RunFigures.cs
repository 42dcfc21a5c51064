using System.Diagnostics;
using System.Text.Json.Nodes;

namespace Rub.Benchmarks.Race;

/// <summary>
/// What one run of <c>rub replay --json</c> or of the GTSAM driver printed. Times are in milliseconds.
/// </summary>
internal sealed record RunFigures(
    double Update, double Median, double Tail, double Cycle, double Cost, double MemoryMb, double? MeanDiff)
{
    /// <summary>The program that is built beside this one.</summary>
    public static string Rub { get; } =
        Path.Combine(AppContext.BaseDirectory, OperatingSystem.IsWindows() ? "rub.exe" : "rub");

    public static async Task<RunFigures> MeasureAsync(IReadOnlyList<string> command, CancellationToken cancellation)
    {
        using var process = Process.Start(
            new ProcessStartInfo(command[0], command.Skip(1)) { RedirectStandardOutput = true });
        using var stop = cancellation.Register(process.Kill);
        var output = process.StandardOutput.ReadToEndAsync(cancellation);
        var peak = 0L;
        // The driver does not report its memory, and the system forgets it when the process ends.
        for (var pause = 20;
            !output.IsCompleted && !cancellation.IsCancellationRequested;
            pause = int.Min(pause + 10, 250))
        {
            await Task.WhenAny(output, Task.Delay(pause, cancellation));
            peak = long.Max(peak, PeakMemory(process));
        }
        await process.WaitForExitAsync(cancellation);
        if (process.ExitCode != 0)
            throw new InvalidOperationException($"{string.Join(' ', command)} ended with code {process.ExitCode}");

        var json = JsonNode.Parse(await output);
        var update = json["update"];
        return new(
            (double)update["totalMs"],
            (double)update["p50Ms"],
            (double)update["p99Ms"],
            (double)json["cycleTotalMs"],
            (double)json["cost"],
            (double?)json["peakMemoryMb"] ?? peak / 1048576.0,
            (double?)json["verify"]?["maxMeanDiff"]);
    }

    private static long PeakMemory(Process process)
    {
        try
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
        catch (Exception error) when (error is InvalidOperationException or System.ComponentModel.Win32Exception)
        {
            return 0;
        }
    }
}
