using Rub.Host.Tests.Support;

namespace Rub.Host.Tests.Cluster.Support;

/// <summary><c>rub serve</c> inside the tests' process, where its code is compiled already.</summary>
internal sealed class InnerNode : Node, IAsyncDisposable
{
    private readonly CancellationTokenSource stop = new();
    private readonly Task<Cli> run;

    public InnerNode(params string[] flags) =>
        run = Task.Run(() => Cli.RunAsync(["serve", "--urls", Url, "--log-level", "error", .. flags], stop.Token));

    public static async Task<InnerNode> StartAsync(params string[] flags)
    {
        var node = new InnerNode(flags);
        await node.ReadyAsync();
        return node;
    }

    public async ValueTask DisposeAsync()
    {
        await stop.CancelAsync();
        await run.WaitAsync(Wait.Patience);
        stop.Dispose();
    }

    protected override void RequireRunning()
    {
        if (run.IsCompleted)
            Assert.Fail($"The service ended: {run.Result}");
    }
}
