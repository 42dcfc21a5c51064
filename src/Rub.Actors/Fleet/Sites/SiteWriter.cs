using System.Diagnostics;
using Akka.Actor;
using Google.Protobuf;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Sites;
using Rub.Actors.Wire;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Sites;

/// <summary>A site once a request is durable, and the reply to that.</summary>
/// <param name="Site">Null once it is deleted.</param>
internal sealed record SiteWritten(DurableSite? Site, Reply Reply);

/// <summary>
/// Does one site's changes for its <see cref="SiteActor"/>, off that actor's thread. A request that is refused throws
/// <see cref="ProblemException"/>.
/// </summary>
internal sealed class SiteWriter(string id, FleetContext fleet, SiteJournal journal, ActorSystem system)
{
    /// <returns>Null for a contribution that would change nothing, as when it has come before.</returns>
    public Task<Judged?> JudgeAsync(Site site, ByteString encoded) => Background.Run(system, () =>
    {
        var contribution = SiteDecoder.ContributionOf(encoded, site, fleet.Settings);
        if (site.Has(contribution))
            return null;
        var started = Stopwatch.GetTimestamp();
        var judged = ContributionJudge.Judge(site, contribution);
        fleet.Metrics.Sites.ContributionJudged(Stopwatch.GetElapsedTime(started));
        return judged is { LastStep: < 0, Moves.IsEmpty: true } ? null : judged;
    }, RubConfig.SiteDispatcher);

    /// <param name="judged">For a contribution: what <see cref="JudgeAsync"/> gave.</param>
    public async Task<SiteWritten> WriteAsync(DurableSite? site, Request request, Judged? judged)
    {
        if (request.Found is { } body)
            return site is null ? await FoundAsync(body, request.MapFile) : Repeat(site, body);
        if (request.Delete is not null)
            return await DeleteAsync(exists: site is not null);
        if (site is null)
            throw Problem.NoSuchSite(id).ToException();
        var change = request.HasContribution ? judged : SiteDecoder.ChangeOf(request, site.Site, fleet.Settings);
        var next = site;
        if (change is not null)
        {
            next = await journal.AppendAsync(site, change);
            fleet.Metrics.Sites.ChangeAcknowledged(change);
        }
        var isNew = next.Site.Places.Count > site.Site.Places.Count || next.Site.Zones.Count > site.Site.Zones.Count;
        var written = Written(next, isNew);
        if (request.Place is { Body: not null } place)
            written.Reply.SiteChange.Pose = Vector.Of(next.Site.Places[place.Name]);
        return written;
    }

    /// <summary>It also clears what a crash has left of a site that is not there.</summary>
    public async Task<SiteWritten> DeleteAsync(bool exists)
    {
        using var reserve = fleet.Store.BorrowReserve();
        if (exists || journal.HasMap)
            await journal.EraseAsync();
        var refusal = await fleet.UpdateCatalogAsync(robot: "", id, present: false)
            ?? (exists ? null : Problem.NoSuchSite(id));
        return new(null, refusal?.ToReply() ?? new() { Done = new() });
    }

    private static SiteWritten Written(DurableSite site, bool isNew) =>
        new(site, new() { SiteChange = new() { Version = site.Site.Version, IsNew = isNew } });

    private SiteWritten Repeat(DurableSite site, SiteBody body)
    {
        if (site.Fingerprint != StoredProposal.FingerprintOf(body))
            throw new ProblemException(
                RefusalCode.DifferentBody, $"site '{id}' exists, and was created with another body");
        return Written(site, isNew: false);
    }

    private async Task<SiteWritten> FoundAsync(SiteBody body, ByteString mapFile)
    {
        var site = await Background.Run(system, () => SiteDecoder.Found(body, mapFile));
        if (await fleet.UpdateCatalogAsync(robot: "", id, present: true) is { } refusal)
            throw refusal.ToException();
        return Written(await journal.FoundAsync(site, StoredProposal.FingerprintOf(body)), isNew: true);
    }
}
