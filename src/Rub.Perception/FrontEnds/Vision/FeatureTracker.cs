using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>Follows features from one frame to the next.</summary>
internal sealed record FeatureTracker
{
    // A landmark ties together all the poses that saw it, so long tracks make the belief dense. Only a few go on past
    // this age: enough to hold a robot that stands still.
    private const int MaxAge = 20, MaxOldTracks = 20;

    private static readonly Noise ConstantVelocityNoise = NoiseOf(VisionParameters.Default);

    private Features? Previous { get; init; }

    /// <summary>By feature of the previous frame.</summary>
    private ImmutableArray<FeatureTrack?> Tracks { get; init; } = [];

    private Pose3 Velocity { get; init; } = Pose3.Identity;

    private int Step { get; init; }

    /// <summary>What stands in for odometry: the motion that the images last showed.</summary>
    public Motion ConstantVelocityMotion => new(Velocity, ConstantVelocityNoise);

    /// <summary>How many sightings wait in the tracks.</summary>
    public int HeldBack => Tracks.Sum(track => track?.Held.Length ?? 0);

    /// <summary>Without the views from before a step, and the tracks of landmarks that are no longer mapped.</summary>
    public FeatureTracker Since(int step, LandmarkNames mapped)
    {
        if (Previous is null)
            return this;
        if (Step < step)
            return new() { Velocity = Velocity };
        return this with { Tracks = [.. Tracks.Select(Shortened)] };

        FeatureTrack? Shortened(FeatureTrack? track)
        {
            if (track?.Landmark is { } name)
                return mapped.TryGetKey(name, out _) ? track : null;
            if (track is null || track.Held.IsEmpty || track.Held[0].Step >= step)
                return track;
            return track with { Held = track.Held.RemoveAll(seen => seen.Step < step) };
        }
    }

    /// <summary>The features that the previous frame has too.</summary>
    public Ransac Match(Features now)
    {
        if (Previous?.Camera != now.Camera)
            return new([], null);
        var across = VisionParameters.Default.HorizontalSearch * now.Camera.Fx;
        var down = VisionParameters.Default.VerticalSearch * now.Camera.Fy;
        return Ransac.Between(Previous, now, DescriptorMatcher.Match(Previous, now, new(-across, across, down)));
    }

    /// <summary>Carries the tracks on to the new frame, and offers their sightings to the belief.</summary>
    public (FeatureTracker Next, int Sightings) Update(
        Features now, Ransac found, StepBuilder step, CameraPoseEstimator camera)
    {
        var tracks = new FeatureTrack?[now.Count];
        var offered = 0;
        foreach (var (from, to) in WithoutOldTracks(found.Inliers))
        {
            tracks[to] = Tracks[from] ?? new(Step, from, [new(Step, Previous!.ObservationOf(from))]);
            offered += Tracks[from] is null ? 2 : 1;
        }
        new FeatureSelector(now, step, camera).Select(tracks);
        var next = new FeatureTracker
        {
            Previous = now,
            Tracks = [.. tracks],
            Velocity = found.Motion ?? Velocity,
            Step = step.Step,
        };
        return (next, offered);
    }

    private static Noise NoiseOf(VisionParameters parameters)
    {
        double translation = parameters.TranslationSigma, rotation = parameters.RotationSigma;
        return Noise.FromSigmas(translation, translation, translation, rotation, rotation, rotation);
    }

    private IEnumerable<FeatureMatch> WithoutOldTracks(FeatureMatch[] matches)
    {
        var byIsOld = matches.ToLookup(
            match => Tracks[match.From] is { } track && Step - track.FirstStep + 1 >= MaxAge);
        var oldest = byIsOld[true].OrderBy(match => Tracks[match.From]!.FirstStep).Take(MaxOldTracks);
        return byIsOld[false].Concat(oldest);
    }
}
