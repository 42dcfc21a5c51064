using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Host.Runs;

internal static class JitWarmUp
{
    /// <summary>Compiles the solver on another core, while the caller reads its input and starts its actors.</summary>
    public static Task StartAsync(SlamOptions options, params Space[] spaces) => Task.Factory.StartNew(
        () => Array.ForEach(spaces, space => WarmUp.Run(options, space)),
        CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
}
