using System.CommandLine;
using Rub.Tests.Support;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Faults;

/// <summary>
/// Fails if an acknowledged step or change of a site is lost or doubled, if the cluster does not mend, or if a healthy
/// node is given up.
/// </summary>
internal static class FaultsCommand
{
    /// <summary>The exit code that test drivers take for "skipped".</summary>
    private const int Skipped = 77;

    // Generous: robots take 2.5 steps a second.
    private const int StepsAFault = 200, StepsAMinute = 160, SpareSteps = 1000;

    public static Command Create()
    {
        var count = new Option<int>("--faults") { Description = "How many to draw.", DefaultValueFactory = _ => 100 };
        var seed = new Option<int>("--seed") { DefaultValueFactory = _ => 1 };
        var busy = new Option<double>("--busy-minutes")
        {
            Description = "Of no fault, on busy cores.",
            DefaultValueFactory = _ => 10,
        };
        var logs = new Option<string>("--logs") { Description = "A new folder in which to keep the nodes' logs." };
        var rub = new Option<string>("--rub") { DefaultValueFactory = _ => Path.Join(AppContext.BaseDirectory, "rub") };
        var command = new Command(
            "faults", "Kills, pauses and cuts three nodes in network namespaces, under 20 robots and two sites.")
        {
            count, seed, busy, logs, rub,
        };
        command.SetAction(async (parsed, cancellation) =>
        {
            if (!Testbed.IsInside && Testbed.Obstacle() is { } obstacle)
            {
                Console.WriteLine($"Skipped: {obstacle}.");
                return Skipped;
            }
            if (!Testbed.IsInside)
                return await Testbed.RunInsideAsync(cancellation);
            using var temporary = new TempFolder();
            var folder = Directory.CreateDirectory(parsed.GetValue(logs) ?? Path.Join(temporary.Path, "run")).FullName;
            // PostgreSQL runs as a user of its own.
            Shell.Run("chmod", "a+x", temporary.Path);
            var testbed = new Testbed(folder, Path.GetFullPath(parsed.GetValue(rub)));
            return await RunAsync(
                testbed, Draw(parsed.GetValue(count), new(parsed.GetValue(seed))), parsed.GetValue(busy));
        });
        return command;
    }

    /// <summary>
    /// Every kind comes once before any comes again. After the first round, one fault in four is brief.
    /// </summary>
    private static List<Fault> Draw(int count, Random random)
    {
        List<Fault> faults = [];
        for (var kinds = Enum.GetValues<FaultKind>(); faults.Count < count;)
        {
            random.Shuffle(kinds);
            foreach (var kind in kinds)
            {
                var isBrief = faults.Count >= kinds.Length && random.Next(4) == 0;
                faults.Add(new(kind, random.Next(3), isBrief ? TimeSpan.FromSeconds(6 * random.NextDouble()) : null));
            }
        }
        return faults[..count];
    }

    private static async Task<int> RunAsync(Testbed testbed, List<Fault> faults, double busyMinutes)
    {
        using var run = new FaultRun(
            testbed, faults.Count * StepsAFault + (int)(busyMinutes * StepsAMinute) + SpareSteps);
        await run.StartAsync();
        var givenUp = busyMinutes > 0 ? await StrainAsync(testbed, run, busyMinutes) : 0;

        List<(Fault Fault, double Seconds, double InSites)> waits = [];
        foreach (var fault in faults)
        {
            var began = DateTime.UtcNow;
            var (ofRobots, inSites) = await run.InflictAsync(fault);
            waits.Add((fault, ofRobots.TotalSeconds, inSites.TotalSeconds));
            var length = fault.Length is { } brief ? $" for {brief.TotalSeconds:F1} s" : "";
            await Console.Error.WriteLineAsync(
                $"{waits.Count}, at {began:HH:mm:ss.f}: {fault.Kind} of node {fault.Node + 1}{length}; "
                + $"longest wait {ofRobots.TotalSeconds:F1} s, and in sites {inSites.TotalSeconds:F1} s");
        }
        Header("fault", "times", "longest wait of any robot: median, s", "at most, s", "in sites at most, s");
        var sorted = waits.OrderBy(wait => (wait.Fault.Length is not null, wait.Fault.Kind));
        foreach (var kind in sorted.GroupBy(wait => wait.Fault.Length is null ? $"{wait.Fault.Kind}" : "brief"))
        {
            double[] seconds = [.. kind.Select(wait => wait.Seconds).Order()];
            double[] figures = [seconds[seconds.Length / 2], seconds[^1], kind.Max(wait => wait.InSites)];
            Row([kind.Key, $"{seconds.Length}", .. figures.Select(figure => $"{figure:F1}")]);
        }

        var audits = await run.FinishAsync();
        Console.WriteLine();
        foreach (var (kind, acknowledged, lost, doubled) in audits)
            Console.WriteLine($"{acknowledged:N0} {kind} were acknowledged: {lost} lost, {doubled} doubled.");
        return audits.Sum(audit => audit.Lost + audit.Doubled) + givenUp == 0 ? 0 : 1;
    }

    /// <returns>How often a node was given up.</returns>
    private static async Task<int> StrainAsync(Testbed testbed, FaultRun run, double minutes)
    {
        var (wait, bodies) = await run.StrainAsync(TimeSpan.FromMinutes(minutes));
        var givenUp = testbed.Nodes.Sum(node => node.LinesWith("joins afresh"));
        var late = testbed.Nodes.Sum(node => node.LinesWith(":4053 cannot be reached"));
        Console.WriteLine(
            $"{minutes} minutes on busy cores, with {bodies} bodies of 8 MiB: nodes were given up {givenUp} times, "
            + $"and thought late {late} times. The longest wait of any robot was {wait.TotalSeconds:F1} s.\n");
        return givenUp;
    }
}
