using System.Diagnostics;

namespace Rub.Host.Tests.Cluster.Support;

internal static class Wait
{
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    public static async Task UntilAsync(string what, Func<Task<bool>> holds)
    {
        for (var clock = Stopwatch.StartNew(); !await holds(); await Task.Delay(100))
            Assert.True(clock.Elapsed < Patience, $"Waited in vain until {what}.");
    }
}
