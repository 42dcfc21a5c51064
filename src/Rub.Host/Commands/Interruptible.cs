namespace Rub.Host.Commands;

internal static class Interruptible
{
    /// <summary>Runs work that is safe to abandon, so that Ctrl-C need not wait for it.</summary>
    public static Task<T> RunAsync<T>(Func<T> work, CancellationToken cancellation) =>
        Task.Run(work, cancellation).WaitAsync(cancellation);

    public static Task<T> RunAsync<T>(Func<Task<T>> work, CancellationToken cancellation) =>
        Task.Run(work, cancellation).WaitAsync(cancellation);

    public static Task RunAsync(Func<Task> work, CancellationToken cancellation) =>
        Task.Run(work, cancellation).WaitAsync(cancellation);
}
