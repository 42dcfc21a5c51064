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
        var runners = heats.SelectMany(heat => heat.Runs.Keys).Distinct().Where(name => name != Verified)
            .OrderBy(name => GtsamRunners.Concat(LaxGtsamRunners).Contains(name) ? 2 : name is Isam2 ? 1 : 0);
        foreach (var (title, value) in measures)
            foreach (var (number, runner) in runners.Index())
                Row(
                    [
                        number == 0 ? $"**{title}**" : "",
                        runner,
                        .. heats.Select(heat => Cell(heat, runner, value)),
                    ]);

        // A run that does not count is in brackets.
        static string Cell(Heat heat, string runner, Func<RunFigures, double> value)
        {
            if (!heat.Runs.TryGetValue(runner, out var run))
                return "fails";
            var figure = Figure(value(run));
            return LaxGtsamRunners.Contains(runner) && !heat.Counts(runner) ? $"({figure})" : figure;
        }
    }

    /// <summary>Total update time, on a logarithmic scale.</summary>
    public static string Plot(List<Heat> heats)
    {
        using var plot = new Plot();
        (Func<Heat, double> Time, string Label, string Colour)[] series =
        [
            (heat => heat.GtsamBest(run => run.Update), "GTSAM iSAM2", "#888888"),
            (heat => heat.Runs[Robot].Update, "Rub, settled, with constant velocity", "#e69f00"),
            (heat => heat.Runs[Auto].Update, "Rub, --no-settle, with the odometry known", "#0072b2"),
        ];
        foreach (var (place, (time, label, colour)) in series.Skip(heats[0].HasGtsam ? 0 : 1).Index())
            plot.Add.Bars(heats.Select((heat, number) => new Bar
            {
                Position = number + 0.27 * (place - 1),
                Value = double.Log10(time(heat)),
                Size = 0.25,
                FillColor = Color.FromHex(colour),
                LineWidth = 0,
            }).ToList()).LegendText = label;
        plot.Axes.Bottom.SetTicks(
            [.. heats.Select((_, number) => (double)number)], [.. heats.Select(heat => heat.Log)]);
        plot.Axes.Left.SetTicks([0, 1, 2, 3, 4, 5], ["1", "10", "100", "1,000", "10,000", "100,000"]);
        plot.Axes.SetLimits(-0.6, heats.Count - 0.4, 0, 5);
        plot.YLabel("total update time, ms");
        plot.ShowLegend(Alignment.UpperLeft);
        return plot.GetSvgXml(1100, 400);
    }

    private static void PrintRatios(List<Heat> heats)
    {
        Header(["", .. heats.Select(heat => heat.Log), "geometric mean", "worst"]);
        if (heats[0].HasGtsam)
        {
            AgainstGtsam("update against GTSAM, with settling and constant velocity", Robot, run => run.Update);
            AgainstGtsam("the same with the odometry known", Settling, run => run.Update);
            AgainstGtsam("and without settling", Auto, run => run.Update);
            AgainstGtsam("cycle against GTSAM, with settling", Settling, run => run.Cycle);
            AgainstGtsam("update of `isam2` against GTSAM", Isam2, run => run.Update);
        }
        Ratio("update against `isam2`", heat => heat.Runs[Isam2].Update / heat.Runs[Auto].Update);
        Ratio("cycle against `isam2`", heat => heat.Runs[Isam2].Cycle / heat.Runs[Auto].Cycle);
        if (heats[0].HasGtsam)
            Row(["cost over GTSAM's", .. heats.Select(heat => $"{CostRatio(heat):0.0000}"), "", ""]);
        Row(["`maxMeanDiff`", .. heats.Select(heat => $"{heat.Runs[Verified].MeanDiff:0e0}"), "", ""]);

        static double CostRatio(Heat heat) => heat.Runs[Settling].Cost / heat.GtsamBest(run => run.Cost);

        void AgainstGtsam(string title, string runner, Func<RunFigures, double> figure) =>
            Ratio(title, heat => heat.GtsamBest(figure) / figure(heat.Runs[runner]));

        void Ratio(string title, Func<Heat, double> of)
        {
            double[] ratios = [.. heats.Select(of)];
            Row([title, .. ratios.Append(double.Exp(ratios.Average(double.Log))).Append(ratios.Min())
                .Select(ratio => Figure(ratio) + "×")]);
        }
    }
}
