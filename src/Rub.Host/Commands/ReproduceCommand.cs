using System.CommandLine;
using Rub.Host.Experiments;
using Rub.Host.Reports;

namespace Rub.Host.Commands;

internal sealed class ReproduceCommand : Command
{
    private const string Times = "times.csv";

    private static readonly IExperiment[] Experiments =
        [new DenseExperiment(), TargetsExperiment.Five, TargetsExperiment.Twelve, new KittiExperiment()];

    private readonly Argument<string> name =
        new Argument<string>("EXPERIMENT") { Description = "Which of the paper's." }
            .AcceptOnlyFromAmong([.. Experiments.Select(one => one.Name)]);

    private readonly Option<string> folderPath =
        new("--out") { Description = "Write the results into this folder.", HelpName = "DIR", Required = true };
    private readonly Option<string?> data =
        new("--data") { Description = "The recorded data, for an experiment that needs some.", HelpName = "DIR" };
    private readonly Option<bool> quick =
        new("--quick") { Description = "Fewer repeats and smaller problems: under a minute." };
    private readonly Option<int> seed = PlannerFlags.Seed();
    private readonly Option<bool> json = Flags.Json();

    public ReproduceCommand()
        : base("reproduce", "Repeat one of the paper's experiments, with every method timed on the same steps.")
    {
        Arguments.Add(name);
        foreach (var option in (Option[])[folderPath, data, quick, seed, json])
            Options.Add(option);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var output = parsed.InvocationConfiguration.Output;
        var error = parsed.InvocationConfiguration.Error;
        var experiment = Experiments.Single(one => one.Name == parsed.GetValue(name));
        var settings = new ExperimentSettings(parsed.GetValue(quick), parsed.GetValue(seed), parsed.GetValue(data));
        using var folder = OutputFolder.Open(
            parsed.GetRequiredValue(folderPath), [Times, Report.FileName], cancellation);
        var result = await ProgressBar.ShowAsync(
            "Measuring",
            error,
            progress => Task.Run(() => experiment.RunAsync(settings, progress, cancellation), cancellation));

        folder.Write(
            Times, writer => result.Comparison.WriteCsv(writer, result.Columns.Names, result.Columns.Values));
        result.ToReport(experiment.Name).Write(folder, error, figureFiles: true);
        folder.Commit();
        await (parsed.GetValue(json)
            ? output.WriteLineAsync(result.Summary.ToJson())
            : output.WriteAsync(result.Times().ToText() + Environment.NewLine + result.Summary.ToText()));
    }
}
