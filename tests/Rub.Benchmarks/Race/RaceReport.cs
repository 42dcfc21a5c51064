using ScottPlot;
using static Rub.Benchmarks.MarkdownTable;
using static Rub.Benchmarks.Race.RaceCommand;

namespace Rub.Benchmarks.Race;

internal static class RaceReport
{
    public static void Print(List<Heat> heats)
    {
        PrintRatios(heats);
        Header(["", "", .. heats.Select(heat => heat.Log)]);
        (string Title, Func<RunFigures, double> Value)[] measures =
        [
            ("update total, ms", run => run.Update),
            ("p50, µs", run => 1000 * run.Median),
            ("p99, µs", run => 1000 * run.Tail),
            ("whole cycle, ms", run => run.Cycle),
            ("memory, MB", run => run.MemoryMb),
        ];
        var runners = heats[0].Runs.Keys.Where(name => name != Verified)
            .OrderBy(name => name is Gtsam or GtsamSkipping ? 2 : name is Isam2 ? 1 : 0);
        foreach (var (title, value) in measures)
            foreach (var (number, runner) in runners.Index())
                Row([number == 0 ? $"**{title}**" : "", runner, .. heats.Select(heat => Figure(value(heat.Runs[runner])))]);
    }

    /// <summary>Total update time, on a logarithmic scale.</summary>
    public static string Plot(List<Heat> heats)
    {
        using var plot = new Plot();
        (string Runner, string Label, string Colour)[] series =
            [(Gtsam, "GTSAM iSAM2", "#888888"), (Isam2, "Rub, --method isam2", "#e69f00"), (Auto, "Rub, --no-settle", "#0072b2")];
        foreach (var (place, (runner, label, colour)) in series.Where(entry => heats[0].Runs.ContainsKey(entry.Runner)).Index())
            plot.Add.Bars(heats.Select((heat, number) => new Bar
            {
                Position = number + 0.27 * (place - 1),
                Value = double.Log10(heat.Runs[runner].Update),
                Size = 0.25,
                FillColor = Color.FromHex(colour),
                LineWidth = 0,
            }).ToList()).LegendText = label;
        plot.Axes.Bottom.SetTicks([.. heats.Select((_, number) => (double)number)], [.. heats.Select(heat => heat.Log)]);
        plot.Axes.Left.SetTicks([0, 1, 2, 3, 4, 5], ["1", "10", "100", "1,000", "10,000", "100,000"]);
        plot.Axes.SetLimits(-0.6, heats.Count - 0.4, 0, 5);
        plot.YLabel("total update time, ms");
        plot.ShowLegend(Alignment.UpperLeft);
        return plot.GetSvgXml(1000, 400);
    }

    private static void PrintRatios(List<Heat> heats)
    {
        Header(["", .. heats.Select(heat => heat.Log), "geometric mean", "worst"]);
        var racedGtsam = heats[0].Runs.ContainsKey(Gtsam);
        if (racedGtsam)
        {
            Ratio("update against GTSAM", runs => runs[Gtsam].Update / runs[Auto].Update);
            Ratio("the same with constant velocity", runs => runs[Gtsam].Update / runs[ConstantVelocity].Update);
            Ratio("the same with settling", runs => runs[Gtsam].Update / runs[Settling].Update);
            Ratio("cycle against GTSAM, with settling",
                runs => double.Min(runs[Gtsam].Cycle, runs[GtsamSkipping].Cycle) / runs[Settling].Cycle);
        }
        Ratio("update against `isam2`", runs => runs[Isam2].Update / runs[Auto].Update);
        Ratio("cycle against `isam2`", runs => runs[Isam2].Cycle / runs[Auto].Cycle);
        if (racedGtsam)
            Row(["cost over GTSAM's", .. heats.Select(heat => $"{heat.Runs[Settling].Cost / heat.Runs[Gtsam].Cost:0.0000}"), "", ""]);
        Row(["`maxMeanDiff`", .. heats.Select(heat => $"{heat.Runs[Verified].MeanDiff:0e0}"), "", ""]);

        void Ratio(string title, Func<Dictionary<string, RunFigures>, double> of)
        {
            double[] ratios = [.. heats.Select(heat => of(heat.Runs))];
            Row([title, .. ratios.Append(double.Exp(ratios.Average(double.Log))).Append(ratios.Min())
                .Select(ratio => Figure(ratio) + "×")]);
        }
    }
}
