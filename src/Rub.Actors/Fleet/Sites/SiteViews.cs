using System.Collections.Concurrent;
using System.Diagnostics;
using System.Threading.Channels;
using Akka.Actor;
using Akka.Event;
using Rub.Actors.Wire;
using Rub.Perception;
using Rub.Perception.Mapping;

namespace Rub.Actors.Fleet.Sites;

/// <summary>
/// What a replica's robots read of it. Places and zones are always the newest. A map is given out only once its tables
/// have been built, in the background, and for most robots it is one and the same.
/// </summary>
internal sealed class SiteViews
{
    // It rests so many times as long as it has worked, which bounds its share of a core.
    private const int RestPerWork = 4;

    private static readonly TimeSpan MinRest = TimeSpan.FromSeconds(2);

    private readonly SiteReplica replica;
    private readonly SiteMetrics metrics;
    private readonly ActorSystem system;
    private readonly ConcurrentDictionary<Reader, bool> readers = [];
    private readonly Channel<bool> news =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    // The version whose tables were built last.
    private volatile SiteCopy? built;

    public SiteViews(SiteReplica replica, SiteMetrics metrics, ActorSystem system, CancellationToken closed)
    {
        this.replica = replica;
        this.metrics = metrics;
        this.system = system;
        _ = Task.Run(() => KeepUpAsync(closed), closed);
    }

    /// <summary>The replica may have changed.</summary>
    public void OnNews() => news.Writer.TryWrite(true);

    /// <summary>For a robot that has sent nothing yet: the newest map, with its tables.</summary>
    public Task<SiteView> ForNewRobotAsync(SiteCopy copy) =>
        Background.Run(system, () => Build(copy, robot: null), RubConfig.LoadingDispatcher);

    /// <param name="robot">Gives its newest state.</param>
    /// <param name="first">What it has already.</param>
    public Reader Add(Func<Robot> robot, SiteView first)
    {
        var reader = new Reader(replica, robot, first);
        readers[reader] = true;
        OnNews();
        return reader;
    }

    public void Remove(Reader reader) => readers.TryRemove(reader, out _);

    /// <summary>Gives a reader its first map now, without waiting for its turn.</summary>
    public Task FillAsync(Reader reader) => Background.Run(
        system, () => (built ?? replica.Copy) is { } copy && reader.Refresh(copy), RubConfig.LoadingDispatcher);

    private static SiteView Build(SiteCopy copy, Robot? robot)
    {
        var view = copy.Site.ViewFor(robot);
        view.Map?.Prepare();
        return view;
    }

    private async Task KeepUpAsync(CancellationToken closed)
    {
        while (await news.Reader.ReadAsync(closed))
        {
            if (replica.Copy is not { } copy || readers.Keys.All(reader => reader.TakeIfSameScans(copy)))
                continue;
            var work = await Background.Run(system, () => BuildAll(copy), RubConfig.SiteDispatcher);
            await Task.Delay(TimeSpan.FromTicks(long.Max(MinRest.Ticks, RestPerWork * work.Ticks)), closed);
        }
    }

    private TimeSpan BuildAll(SiteCopy copy)
    {
        var started = Stopwatch.GetTimestamp();
        try
        {
            foreach (var reader in readers.Keys)
                reader.Refresh(copy);
            built = copy;
        }
        catch (Exception error)
        {
            system.Log.Error(error, "The map of site {Site} could not be built, so its robots keep theirs", replica.Id);
        }
        var work = Stopwatch.GetElapsedTime(started);
        metrics.TablesBuilt(work);
        return work;
    }

    /// <summary>One robot's view. Any thread may read it.</summary>
    public sealed class Reader(SiteReplica replica, Func<Robot> robot, SiteView first)
    {
        // More than any site's version. The versions of each new history count on from another multiple of it.
        private const long VersionsAHistory = 1L << 40;

        private readonly Lock gate = new();
        private long histories;
        private SiteCopy? source;
        private SiteView view = first;

        /// <summary>It is the same object until something in it changes. Its version is that of its map.</summary>
        public SiteView View
        {
            get
            {
                lock (gate)
                {
                    var newest = replica.Copy?.Site;
                    if (newest is not null && (view.Places != newest.Places || view.Zones != newest.Zones))
                        view = view with { Places = newest.Places, Zones = newest.Zones };
                    return view;
                }
            }
        }

        /// <returns>Whether its map is that version's too, so that nothing has to be built.</returns>
        public bool TakeIfSameScans(SiteCopy copy)
        {
            lock (gate)
            {
                if (source?.Site.Scans != copy.Site.Scans)
                    return false;
                if (view.Version < copy.Site.Version)
                    view = view with { Version = copy.Site.Version };
                return true;
            }
        }

        /// <summary>It takes a time that grows with the map, unless another reader has had the same.</summary>
        /// <returns>False if it has the newest version's already.</returns>
        public bool Refresh(SiteCopy copy)
        {
            var next = Build(copy, robot());
            lock (gate)
            {
                if (source is not null && ReferenceEquals(source, replica.Copy))
                    return false;
                // A site that was made anew, or restored from a backup, has redrawn its map without saying so.
                if (source is not null && !Continues(copy, source))
                    histories++;
                source = copy;
                view = next with { RedrawnAt = next.RedrawnAt + histories * VersionsAHistory };
                return true;
            }
        }

        private static bool Continues(SiteCopy later, SiteCopy earlier) =>
            later.Cursor.Incarnation == earlier.Cursor.Incarnation && later.Site.Version >= earlier.Site.Version;
    }
}
