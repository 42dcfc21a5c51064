using Google.Protobuf;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Sites;

/// <summary>
/// How this process's robots reach their sites. Any thread may call it. A call throws <see cref="ProblemException"/>
/// with the code <c>no-such-site</c> if there is none; any other exception means that the site is out of reach.
/// </summary>
internal interface ISiteConnection
{
    /// <summary>What a replica lacks. <see cref="SiteCopy.After"/> applies it.</summary>
    /// <param name="after">Null for the whole site.</param>
    /// <param name="wait">If there is no change, the site waits some seconds for one.</param>
    Task<SiteUpdate> ChangesAsync(string site, SiteCursor? after, bool wait, CancellationToken cancellation);

    /// <summary>It ends once the site's verdict is durable, whichever that is, and may be repeated.</summary>
    /// <param name="contribution">An encoded <c>StoredContribution</c>.</param>
    Task ContributeAsync(string site, ByteString contribution, CancellationToken cancellation);
}

/// <summary>To the sites of this service, on whichever node they are.</summary>
internal sealed class FleetSiteConnection(FleetGateway gateway) : ISiteConnection
{
    public async Task<SiteUpdate> ChangesAsync(
        string site, SiteCursor? after, bool wait, CancellationToken cancellation)
    {
        var query = new SiteQuery { Document = SiteDocument.Changes, After = after, Wait = wait };
        return SiteUpdate.Parser.ParseFrom(
            await gateway.ReadSiteAsync(site, query, lease: null, cancellation).ConfigureAwait(false));
    }

    public Task ContributeAsync(string site, ByteString contribution, CancellationToken cancellation) =>
        gateway.AskAsync(new() { Site = site, Contribution = contribution }, cancellation);
}
