using Spectre.Console;

namespace Rub.Host.Commands;

/// <summary>Shows progress on standard error, if that is a terminal.</summary>
internal static class ProgressBar
{
    /// <param name="work">Is given what to call with the share done, from 0 to 1.</param>
    public static Task<T> ShowAsync<T>(string title, TextWriter error, Func<Action<double>, Task<T>> work)
    {
        if (error != Console.Error || Console.IsErrorRedirected)
            return work(_ => { });
        var console = AnsiConsole.Create(
            new() { Out = new AnsiConsoleOutput(error), Interactive = InteractionSupport.Yes });
        return console.Progress()
            .AutoClear(true)
            .Columns(
                new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new ElapsedTimeColumn())
            .StartAsync(context =>
            {
                var bar = context.AddTask(Markup.Escape(title), maxValue: 100);
                // The bar keeps a history of its values, so it is told of whole percents only.
                return work(share =>
                {
                    if (double.Floor(100 * share) > bar.Value)
                        bar.Value = double.Floor(100 * share);
                });
            });
    }
}
