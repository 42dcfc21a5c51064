using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Landmarks;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>Follows features from one frame to the next.</summary>
internal sealed record FeatureTracker
{
    // A landmark ties together all the poses that saw it, so long tracks make the belief dense. Only a few go on past
    // this age: enough to hold a robot that stands still.
    private const int MaxAge = 20, MaxVeterans = 20;

    // How far a feature is looked for, as a share of the focal length.
    private const double ReachAcross = 0.4, ReachDown = 0.2;

    // Loose enough to say nothing while there are tracks.
    private static readonly Noise CoastingNoise = Noise.FromSigmas(2, 2, 2, 0.2, 0.2, 0.2);

    private Features? Previous { get; init; }

    /// <summary>By feature of the previous frame.</summary>
    private ImmutableArray<FeatureTrack?> Tracks { get; init; } = [];

    private Pose3 Velocity { get; init; } = Pose3.Identity;

    private int Step { get; init; }

    /// <summary>What stands in for odometry: the motion that the images last showed.</summary>
    public Motion ConstantVelocityMotion => new(Velocity, CoastingNoise);

    /// <summary>How many sightings wait in the tracks.</summary>
    public int HeldBack => Tracks.Sum(track => track?.Held.Length ?? 0);

    /// <summary>Without the views from before a step, and the tracks of landmarks that are no longer mapped.</summary>
    public FeatureTracker Since(int step, LandmarkNames mapped)
    {
        return Previous is null ? this
            : Step < step ? new() { Velocity = Velocity }
            : this with { Tracks = [.. Tracks.Select(Shortened)] };

        FeatureTrack? Shortened(FeatureTrack? track) =>
            track?.Landmark is { } name ? mapped.TryGetKey(name, out _) ? track : null
            : track?.Held is [var first, ..]
                && first.Step < step ? track with { Held = track.Held.RemoveAll(seen => seen.Step < step) }
            : track;
    }

    /// <summary>The features that the previous frame has too.</summary>
    public Ransac Match(Features now)
    {
        if (Previous?.Camera != now.Camera)
            return new([], null);
        var across = ReachAcross * now.Camera.Fx;
        var down = ReachDown * now.Camera.Fy;
        return Ransac.Between(Previous, now, DescriptorMatcher.Match(Previous, now, new(-across, across, down)));
    }

    /// <summary>Carries the tracks on to the new frame, and offers their sightings to the belief.</summary>
    public (FeatureTracker Next, int Sightings) Update(
        Features now, Ransac found, StepBuilder step, CameraPoseEstimator viewpoint)
    {
        var tracks = new FeatureTrack?[now.Count];
        var offered = 0;
        foreach (var (from, to) in WithoutOldTracks(found.Inliers))
        {
            tracks[to] = Tracks[from] ?? new(Step, from, [new(Step, Previous!.ObservationOf(from))]);
            offered += Tracks[from] is null ? 2 : 1;
        }
        new FeatureSelector(now, step, viewpoint).Select(tracks);
        return (
            new() { Previous = now, Tracks = [.. tracks], Velocity = found.Motion ?? Velocity, Step = step.Step },
            offered);
    }

    private IEnumerable<FeatureMatch> WithoutOldTracks(FeatureMatch[] matches)
    {
        var old = matches.ToLookup(match => Step - Tracks[match.From]?.FirstStep + 1 >= MaxAge);
        return old[false].Concat(old[true].OrderBy(match => Tracks[match.From]!.FirstStep).Take(MaxVeterans));
    }
}
