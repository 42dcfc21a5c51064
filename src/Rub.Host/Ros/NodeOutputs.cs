using Rub.Actors.Wire;
using Rub.Host.Ros.Dds;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

/// <summary>All that the node publishes.</summary>
internal sealed class NodeOutputs(Participant dds, NodeSettings settings, RobotClock clock, DropCounter drops)
{
    // As Nav2's tutorial on keep-out zones has them.
    private const string MaskTopic = "keepout_filter_mask", FilterTopic = "costmap_filter_info";

    private static readonly QosProfile Latched = new(IsReliable: true, IsLatched: true, 1);
    private static readonly QosProfile Reliable = new(IsReliable: true, IsLatched: false, 100);

    private readonly Func<byte[], bool>
        transforms = dds.Advertise(settings.Resolved(settings.TfTopic), RosType.Transforms, Reliable),
        poses = dds.Advertise(settings.Resolved("pose"), RosType.PoseWithCovariance, Reliable),
        grids = dds.Advertise(settings.Resolved("map"), RosType.Grid, Latched),
        layouts = dds.Advertise(settings.Resolved("map_metadata"), RosType.GridLayout, Latched),
        paths = dds.Advertise(settings.Resolved("rub/plan"), RosType.Path, Latched),
        diagnostics = dds.Advertise(settings.Resolved("/diagnostics"), RosType.Diagnostics, Reliable);

    // Without a site, these topics are left to Nav2's own servers.
    private readonly (Func<byte[], bool> Masks, Func<byte[], bool> Filters)? keepOut = settings.Site is null
        ? null
        : (dds.Advertise(settings.Resolved(MaskTopic), RosType.Grid, Latched),
            dds.Advertise(settings.Resolved(FilterTopic), CostmapFilterInfo.Type, Latched));

    private readonly Lock gate = new();
    private bool hasNamedMask;

    // The pose in the map of its child frame in tf; null while the robot is lost.
    private (string Child, OdometryPose Pose)? correction;

    // The last transform that went out, and the robot's pose at the scan that it is from.
    private (OdometryPose Correction, Pose2 Pose)? published;
    private Pose2 newestPose;

    /// <summary>A robot that is lost has no pose and no transform, so nothing drives by a wrong one.</summary>
    public void Publish(SynchronizedScan scan, StepAnswer answer)
    {
        var pose = Value.FromArray(ValueKind.Pose2, [.. answer.Pose.Items]).AsPose2();
        lock (gate)
        {
            newestPose = pose;
            correction = answer.Lost
                ? null
                : (scan.ChildFrame, scan.PoseInChild with { Pose = pose * scan.PoseInChild.Pose.Inverse });
        }
        if (answer.Lost)
            return;
        var covariance = PoseUncertainty.Block([.. answer.Covariance.Items.SelectMany(row => row.Items)], 3, 0);
        Send(poses, "pose", MessageEncoder.PoseWithCovariance(scan.Stamp, settings.MapFrame, pose, covariance));
    }

    /// <summary>It is stamped ahead, so that whoever asks for the present need not wait.</summary>
    /// <param name="epoch">The odometry's. Once that has been reset, the last transform is wrong.</param>
    public void PublishTransform(int epoch)
    {
        lock (gate)
        {
            if (correction is not { } current || current.Pose.Epoch != epoch)
                return;
            var stamp = Stamp.Of(clock.Now.Seconds + settings.TransformTimeout);
            var message = MessageEncoder.Transform(stamp, settings.MapFrame, current.Child, current.Pose.Pose);
            Send(transforms, ScanFeed.Tf, message);
            published = (current.Pose, newestPose);
        }
    }

    /// <summary>Where the last transform and the odometry since put the robot, as other nodes see it.</summary>
    /// <param name="inChild">The base's newest pose in the map's child frame; null without odometry.</param>
    /// <returns>Null if nothing says how the robot has moved since.</returns>
    public Pose2? PoseByTf(OdometryPose? inChild, bool isLost)
    {
        lock (gate)
        {
            if (published is not { } last)
                return null;
            if (inChild is not { } odometry)
                return isLost ? null : last.Pose;
            return odometry.Epoch == last.Correction.Epoch ? last.Correction.Pose * odometry.Pose : null;
        }
    }

    public void Publish(GridAnswer grid)
    {
        var stamp = clock.Now;
        var layout = LayoutOf(grid);
        Send(grids, "map", MessageEncoder.Grid(stamp, settings.MapFrame, layout, grid.Cells.Span));
        Send(layouts, "map", MessageEncoder.GridLayout(stamp, layout));
    }

    /// <summary>For a node in a site. The filter is told of the topic once, or it would subscribe anew.</summary>
    public void PublishMask(GridAnswer mask)
    {
        var (masks, filters) = keepOut!.Value;
        var stamp = clock.Now;
        Send(masks, "mask", MessageEncoder.Grid(stamp, settings.MapFrame, LayoutOf(mask), mask.Cells.Span));
        if (!hasNamedMask)
            Send(filters, "mask", CostmapFilterInfo.ForKeepOut(stamp, settings.MapFrame, settings.Resolved(MaskTopic)));
        hasNamedMask = true;
    }

    public void Publish(Pose2[] path)
    {
        var stamp = clock.Now;
        var message = MessageEncoder.Path(stamp, settings.MapFrame, [.. path.Select(pose => (stamp, (Value)pose))]);
        Send(paths, "plan", message);
    }

    /// <summary>All robots share the topic, so a namespace is part of the names.</summary>
    public void Publish(IReadOnlyList<DiagnosticStatus> statuses)
    {
        var node = settings.Namespace is "" ? settings.Name : settings.Expanded("~");
        Send(diagnostics, "diagnostics", DiagnosticStatus.Encode(clock.Now, node, settings.Robot, statuses));
    }

    private static GridLayout LayoutOf(GridAnswer grid) =>
        new(new(grid.OriginX, grid.OriginY), grid.Resolution, grid.Width, grid.Height);

    private void Send(Func<byte[], bool> topic, string kind, byte[] message)
    {
        if (!topic(message))
            drops.Add(kind, DropCause.Unsent, "DDS could not send it in time; a subscriber may be too slow");
    }
}
