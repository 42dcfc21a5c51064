using System.CommandLine;
using System.Diagnostics;
using Rub.Host.Tests.Service.Support;
using Rub.Tests.Support;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Start;

/// <summary>
/// How long installed copies of Rub take over a whole short replay, and until their service is ready.
/// </summary>
internal static class StartCommand
{
    private const int Rounds = 9;

    public static Command Create()
    {
        Argument<string> log = new("LOG") { Description = "A short log." };
        Argument<string[]> programs =
            new("RUB") { Description = "The programs, which take turns.", Arity = ArgumentArity.OneOrMore };
        var command = new Command(
            "start", "Time a short replay from command to exit, and a service from start to ready.")
        {
            log,
            programs,
        };
        command.SetAction(async (parsed, _) =>
        {
            var runs = parsed.GetRequiredValue(programs)
                .ToDictionary(program => program, _ => new List<(double Replay, double Serve)>());
            for (var round = 0; round < Rounds; round++)
                foreach (var (program, times) in runs)
                    times.Add((Replay(program, parsed.GetRequiredValue(log)), await ServeAsync(program)));
            Header("median, s", "replay", "serve");
            foreach (var (program, times) in runs)
                Row(program, Median(times.Select(time => time.Replay)), Median(times.Select(time => time.Serve)));
        });
        return command;
    }

    private static string Median(IEnumerable<double> seconds) => Figure(seconds.Order().ElementAt(Rounds / 2));

    private static double Replay(string program, string log)
    {
        var clock = Stopwatch.StartNew();
        Shell.Run(program, "replay", log);
        return clock.Elapsed.TotalSeconds;
    }

    private static async Task<double> ServeAsync(string program)
    {
        using var folder = new TempFolder();
        var clock = Stopwatch.StartNew();
        using var server = await ServerProcess.StartProgramAsync([program], folder.Path, []);
        await ServerProcess.WaitUntilReadyAsync(server.Http);
        return clock.Elapsed.TotalSeconds;
    }
}
