namespace Rub.Host.Experiments;

/// <param name="Quick">Fewer repeats or smaller problems, to end within a minute.</param>
/// <param name="Data">The folder of an experiment that needs recorded data.</param>
internal sealed record ExperimentSettings(bool Quick, int Seed, string? Data);

/// <summary>One of the paper's experiments.</summary>
internal interface IExperiment
{
    string Name { get; }

    /// <param name="progress">Is told the share done.</param>
    Task<ExperimentResult> RunAsync(
        ExperimentSettings settings, Action<double> progress, CancellationToken cancellation);
}
