using Google.Protobuf;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Wire;

namespace Rub.Actors.Tests.Fleet;

/// <summary>A way to the fleet's own sites that can be cut, and can lose acknowledgements.</summary>
internal sealed class TestSiteConnection(ISiteConnection inner) : ISiteConnection
{
    private int contributions, wholes;

    public bool IsCut { get; set; }

    /// <summary>Polls get no answer until it is completed.</summary>
    public Task PollsHeldUntil { get; set; } = Task.CompletedTask;

    /// <summary>Each contribution then reaches the site twice.</summary>
    public bool Repeats { get; set; }

    public int Contributions => contributions;

    /// <summary>How many answers were the whole site.</summary>
    public int Wholes => wholes;

    public async Task<SiteUpdate> ChangesAsync(string site, SiteCursor after, bool wait, CancellationToken cancellation)
    {
        RequireConnected();
        var update = await inner.ChangesAsync(site, after, wait, cancellation);
        if (wait)
            await PollsHeldUntil;
        RequireConnected();
        if (update.Whole is not null)
            Interlocked.Increment(ref wholes);
        return update;
    }

    public async Task ContributeAsync(string site, ByteString contribution, CancellationToken cancellation)
    {
        RequireConnected();
        await inner.ContributeAsync(site, contribution, cancellation);
        if (Repeats)
            await inner.ContributeAsync(site, contribution, cancellation);
        Interlocked.Increment(ref contributions);
    }

    private void RequireConnected()
    {
        if (IsCut)
            throw new IOException("the network is away");
    }
}
