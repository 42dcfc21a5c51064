using Google.Protobuf;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Archive;
using Rub.Actors.Storage.Codecs;
using Rub.Host.Tests.Support;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service.Support;

/// <summary>A planar robot that has taken many steps, and remembers only the last.</summary>
internal sealed record OldRobot(string Id, int Step, Retention Retain, Pose2 Pose)
{
    /// <summary>Into the store of a service that is not running.</summary>
    public static async Task ImportAsync(TestService service, params OldRobot[] robots)
    {
        using var folder = new TempFolder();
        using (var file = File.Create(folder["old.rub"]))
            ArchiveFile.Write(file, robots.SelectMany(robot => robot.Entries()));
        await Cli.JsonAsync("import", folder["old.rub"], "--data", service.Folder);
    }

    private ArchiveEntry[] Entries()
    {
        var spec = StoredRobot.InService(
            new(Space.Planar) { Options = new() { Retain = Retain }, Robust = Loss.Of(LossKind.Gated) });
        var key = Key.Pose(Space.Planar, Step);
        var prior = new PriorFactor(key, Pose, Noise.Isotropic(3, 1e-3));
        var slam = SlamState.Restore(spec.Options, [new(key, Pose)], [prior])
            .With(MarginalizedPoses.None, horizon: Step, hasDroppedNonKeyframes: false);
        var receipt = new Receipt { Pose = { slam.Pose.ToArray() }, Covariance = { 1e-6, 0, 0, 1e-6, 0, 1e-6 } };
        var robot = new StoredRobot(new Robot(spec, slam, spec.StartPerception()))
        {
            Steps = new Receipts(Step, []).Add(receipt),
            Index = new(Events: 1, [new(0, Step, 1, StartsWithBase: true)]),
        };
        var stored = new RobotBase { Robot = robot.ToSnapshot() };
        var record = new ArchivedRecord
        {
            Manifest = StoreSerializer.ManifestOf(stored),
            Content = ByteString.CopyFrom(StoreSerializer.Encode(stored)),
        };
        return [new() { Robot = Id }, new() { Record = record }];
    }
}
