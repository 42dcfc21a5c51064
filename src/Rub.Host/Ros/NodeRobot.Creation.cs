using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

// How a new robot starts: in a map of its own, in a saved one, or in a site.
internal sealed partial class NodeRobot
{
    // About where it starts. That is only true of the next robot that is created.
    private Pose2? start = settings.Start;

    /// <summary>The robot will make the map that it starts in.</summary>
    private bool BeginsMap =>
        site is null ? settings.Map.IsEmpty && inherited is null : site.Copy?.Site.ScanCount == 0;

    private bool HasFixes => settings.TopicOf(SensorKind.Gnss) is not null;

    /// <summary>Whether nothing but the node says where a new map lies.</summary>
    private bool ChoosesOrigin => BeginsMap && !HasFixes;

    private static void PlaceNear(CreateBody body, Pose2 pose)
    {
        var sigma = LaserParameters.Default.GivenTranslationSigma;
        body.Pose = Vector.Of(pose);
        body.Sigmas = Vector.Of([sigma, sigma, LaserParameters.Default.GivenRotationSigma]);
    }

    private CreateBody Creation(SynchronizedScan scan, Pose2? initialPose)
    {
        var body = new CreateBody
        {
            Time = scan.Frame.Time!.Value,
            Retain = settings.Retain is { } retain ? new() { Text = retain.ToString() } : null,
            Imu = settings.TopicOf(SensorKind.Imu) is null ? null : new(),
        }.WithScansOf(scan.Frame);
        if (!settings.Calibrates)
            body.Calibrate = false;
        if (site is not null)
        {
            body.Site = new() { Text = site.Name };
            body.Contribute = settings.Contributes;
        }
        else if (!settings.Map.IsEmpty)
        {
            body.Map = new() { Text = "--map" };
            body.Extend = settings.Extends;
        }

        var given = initialPose ?? start;
        if (BeginsMap)
            PlaceOrigin(body, given, scan);
        else if (given is { } pose)
            PlaceNear(body, pose);
        return body;
    }

    /// <summary>The map's frame starts as the odometry's, unless fixes or the user give it.</summary>
    private void PlaceOrigin(CreateBody body, Pose2? given, SynchronizedScan scan)
    {
        // Another robot may have begun the site's map just now, so the service decides.
        if (site is not null && given is null && !HasFixes)
            return;
        var pose = given ?? scan.PoseInChild.Pose;
        var prior = HasFixes ? FirstPrior.Unknown(pose) : ArtificialFactors.Anchor(pose);
        body.Pose = Vector.Of(pose);
        body.Information = FrameEncoder.Information(prior.Noise);
    }
}
