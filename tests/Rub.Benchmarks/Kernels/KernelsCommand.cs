using System.CommandLine;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Perfolizer.Horology;

namespace Rub.Benchmarks.Kernels;

internal static class KernelsCommand
{
    public static Command Create()
    {
        var command = new Command(
            "kernels", "GFLOP/s of the kernels by size, beside their scalar twins, MathNet and the FMA peak.");
        command.SetAction(_ => Run());
        return command;
    }

    private static void Run()
    {
        var job = Job.Default.WithToolchain(InProcessEmitToolchain.Instance)
            .WithIterationTime(TimeInterval.FromMilliseconds(40)).WithWarmupCount(2).WithIterationCount(9);
        var config = ManualConfig.CreateEmpty().AddJob(job).AddLogger(BenchmarkDotNet.Loggers.NullLogger.Instance)
            .WithOptions(ConfigOptions.DisableLogFile | ConfigOptions.DisableOptimizationsValidator);
        var peak = Peak(config);
        var rates = BenchmarkRunner.Run<KernelBenchmarks>(config).Reports.Select(report =>
        {
            var name = report.BenchmarkCase.Descriptor.WorkloadMethod.Name;
            var size = (int)report.BenchmarkCase.Parameters["Size"];
            return (
                Name: name, Size: size, Rate: KernelBenchmarks.Operations(name, size) / report.ResultStatistics.Median);
        }).ToList();
        peak = double.Max(peak, Peak(config));

        Console.WriteLine($"FMA peak of one core: {peak:N1} GFLOP/s");
        MarkdownTable.Header(
            ["GFLOP/s", .. rates.Select(rate => $"size {rate.Size}").Distinct(), "of the peak, at the largest"]);
        foreach (var kernel in rates.GroupBy(rate => rate.Name))
            MarkdownTable.Row(
                [
                    kernel.Key,
                    .. kernel.Select(rate => MarkdownTable.Figure(rate.Rate)),
                    $"{kernel.Last().Rate / peak:P0}",
                ]);
    }

    /// <summary>
    /// The best of many short runs: whenever a neighbour shares the core, the peak comes out too low.
    /// </summary>
    private static double Peak(IConfig config) => PeakBenchmark.Operations / Enumerable.Range(0, 5)
        .Min(_ => BenchmarkRunner.Run<PeakBenchmark>(config).Reports.Single().ResultStatistics.Min);
}
