using Akka.Actor;
using Akka.Persistence;
using Rub.Actors.Fleet;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Actors.Tests.Fleet;

public class SiteTests : FleetKit
{
    private const string Site = "depot";

    private static readonly Frame[] Scans =
    [
        .. new LaserDrive(LaserDrive.Along([new(0, 0), new(12, 0)], stride: 0.3)).ToLog().Steps
            .Select(step => step.Frame with { Factors = [] }),
    ];

    [Fact]
    public async Task The_journal_is_cut_and_keeps_one_copy_of_the_founding_map()
    {
        var origin = new CreateBody { Pose = Vector.Of(Pose2.Identity), Sigmas = Vector.Of([1, 1, 1]) };
        await Gateway.AskAsync(new() { Robot = "mapper", Create = origin });
        await DriveAsync("mapper", ..5);
        var map = await Gateway.ReadMapAsync("mapper", new() { Format = MapFormat.Saved });
        await AskAsync(new() { Found = new() { Saved = Google.Protobuf.ByteString.CopyFrom(map) } });

        for (var x = 1; x <= 2100; x++)
            await AskAsync(Place("dock", x));
        await UnloadSiteAsync();

        var events = await EventsAsync("site-depot");
        Assert.Equal(101, events.Count);
        Assert.Null(Assert.IsType<SiteBase>(events[0]).Site.Founding);
        Assert.IsType<MapKept>(Assert.Single(await EventsAsync("map-site-depot")));
        Assert.Equal(map, await ReadAsync(new() { Document = SiteDocument.Saved }));
        var places = PlacesAnswer.Parser.ParseFrom(await ReadAsync(new() { Document = SiteDocument.Places }));
        Assert.Equal((2101, 2100), (places.Version, places.Places.Single().Pose.Items[0]));
    }

    [Fact]
    public async Task A_change_is_neither_answered_nor_seen_before_it_is_durable_and_a_failed_one_never()
    {
        await AskAsync(new() { Found = new() });
        var (entered, release) = await HoldWritesAsync();

        var held = AskAsync(Place("dock", 1));
        await entered;
        Assert.Equal((1, false), ((await SiteAsync()).Version, held.IsCompleted));
        release.SetResult();
        await held;
        await Journal.OnWrite.Fail();
        var failed = await Assert.ThrowsAsync<ProblemException>(() => AskAsync(Place("gate", 1)));
        await Journal.OnWrite.Pass();

        Assert.Equal("store-failed", failed.Problem.Code);
        Assert.Equal((2, 1), ((await SiteAsync()).Version, (await SiteAsync()).Places));
    }

    [Fact]
    public async Task On_a_full_disk_a_site_is_read_and_deleted_but_not_changed()
    {
        await AskAsync(new() { Found = new() });
        Store.Given = Storage.Outage.DiskFull;

        var refused = await Assert.ThrowsAsync<ProblemException>(() => AskAsync(Place("dock", 1)));

        Assert.Equal(("store-full", 1), (refused.Problem.Code, (await SiteAsync()).Version));
        Assert.NotNull((await AskAsync(new() { Delete = new() })).Done);
    }

    [Fact]
    public async Task A_site_that_cannot_be_loaded_can_be_deleted()
    {
        await AskAsync(new() { Found = new() });
        await UnloadSiteAsync();
        await Journal.OnRecovery.FailOnType<SiteBase>();

        var unread = await Assert.ThrowsAsync<ProblemException>(SiteAsync);
        await AskAsync(new() { Delete = new() });

        Assert.Equal("load-failed", unread.Problem.Code);
        Assert.Equal("no-such-site", (await Assert.ThrowsAsync<ProblemException>(SiteAsync)).Problem.Code);
    }

    [Fact]
    public async Task A_robot_steps_while_its_site_is_out_of_reach_and_then_sends_each_submap_once()
    {
        await AskAsync(new() { Found = new() });
        await JoinAsync(Id);
        Sites.IsCut = true;
        Sites.Repeats = true;
        await AskAsync(Place("dock", 1));
        await DriveAsync(Id, ..20);
        await UnloadAsync();
        await DriveAsync(Id, 20..);

        var cutOff = await StatusAsync();
        var plan = await Gateway.SendAsync(new() { Robot = Id, Plan = new() { Goal = new() { Place = "dock" } } });
        var newcomer = await Assert.ThrowsAsync<ProblemException>(() => JoinAsync("newcomer"));
        Assert.Empty((await SiteAsync()).Contributors);
        Sites.IsCut = false;

        await AwaitConditionAsync(
            async () => (await SiteAsync()).Contributors is [var only] && only.LastStep >= Scans.Length - 3, Long);
        await AwaitConditionAsync(
            async () => (await SiteAsync()).Contributors[0].Accepted == Sites.Contributions, Long);
        Assert.Equal(("out-of-reach", "site"), (cutOff.Membership.State, cutOff.Health[^1].Sensor));
        Assert.Equal(("site-unavailable", "site-unavailable"), (plan.Problem.Code, newcomer.Problem.Code));
        Assert.Equal("following", (await StatusAsync()).Membership.State);
        Assert.InRange(Sites.Contributions, 2, Scans.Length);
    }

    [Fact]
    public async Task Robots_share_one_replica_and_a_plan_does_not_rely_on_its_polls()
    {
        await AskAsync(new() { Found = new() });
        await JoinAsync(Id);
        await JoinAsync("other");
        await DriveAsync(Id, ..8);
        Sites.PollsHeldUntil = new TaskCompletionSource().Task;

        await AskAsync(Place("dock", 5));
        var reply = await Gateway.AskAsync(new() { Robot = Id, Plan = new() { Goal = new() { Place = "dock" } } });

        Assert.Equal(5, reply.Plan.Path.Items[^1].Items[0], 0.1);
        Assert.Equal(1, Sites.Wholes);
    }

    [Fact]
    public async Task A_new_version_between_an_intent_and_its_step_keeps_the_cached_belief()
    {
        await AskAsync(new() { Found = new() });
        await JoinAsync(Id);
        await DriveAsync(Id, ..8);

        await Gateway.AskAsync(new() { Robot = Id, Intent = FrameEncoder.Intent(Scans[8].Odometry) });
        var version = (await AskAsync(Place("dock", 5))).SiteChange.Version;
        await AwaitConditionAsync(async () => (await StatusAsync()).Membership.Version >= version, Long);
        var answer = await DriveAsync(Id, 8..9);

        Assert.NotEqual("miss", answer.Update.Cache);
    }

    private static Request Place(string name, double x) =>
        new() { Place = new() { Name = name, Body = new() { Pose = Vector.Of([x, 0, 0]) } } };

    private Task<Reply> AskAsync(Request request)
    {
        request.Site = Site;
        return Gateway.AskAsync(request);
    }

    private Task<byte[]> ReadAsync(SiteQuery query) => Gateway.ReadSiteAsync(Site, query, null, CancellationToken.None);

    private async Task<SiteAnswer> SiteAsync() => SiteAnswer.Parser.ParseFrom(await ReadAsync(new()));

    private Task<Reply> JoinAsync(string robot) =>
        Gateway.AskAsync(new() { Robot = robot, Create = new() { Site = new() { Text = Site } } });

    private async Task<StepAnswer> DriveAsync(string robot, Range scans)
    {
        Reply reply = null;
        foreach (var (at, frame) in Scans.Index().Take(scans))
        {
            var step = new NumberedStep { Number = at + 1, Body = FrameEncoder.Step(frame, at + 1, null) };
            reply = await Gateway.AskAsync(new() { Robot = robot, Step = step });
        }
        return reply.Step;
    }

    private async Task UnloadSiteAsync()
    {
        var site = await Sys.ActorSelection($"/user/fleet/site-{Site}").ResolveOne(Long);
        await WatchAsync(site);
        site.Tell(new Drain());
        await ExpectTerminatedAsync(site);
    }

    private async Task<List<object>> EventsAsync(string entity)
    {
        var probe = CreateTestProbe();
        Persistence.Instance.Apply(Sys).JournalFor(null)
            .Tell(new ReplayMessages(1, long.MaxValue, long.MaxValue, entity, probe));
        List<object> events = [];
        while (await probe.ExpectMsgAsync<object>() is ReplayedMessage replayed)
            events.Add(replayed.Persistent.Payload);
        return events;
    }
}
