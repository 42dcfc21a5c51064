namespace Rub.Host.Commands;

internal static class Interruptible
{
    /// <summary>Runs work that changes nothing, so that Ctrl-C can abandon it at once.</summary>
    public static Task<T> RunAsync<T>(Func<T> work, CancellationToken cancellation) => Task.Run(work, cancellation).WaitAsync(cancellation);
}
