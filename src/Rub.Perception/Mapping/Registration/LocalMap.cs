using System.Diagnostics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>
/// The last few keyframes, which each scan is matched against. Its tables serve every pose until the next keyframe, so
/// they are made once, while the robot moves.
/// </summary>
internal sealed class LocalMap
{
    private const int Length = 20;

    private const int MaxQueryPoints = 1500;

    private readonly Lazy<double> preparation;
    private readonly Lazy<(Surfel[], double)> query;

    public LocalMap(ImmutableArray<Keyframe> keyframes)
    {
        Keyframes = keyframes;
        PosedScan[] scans =
            [.. keyframes.Select(keyframe => new PosedScan(keyframe.Scan, Newest.Tracked.Between(keyframe.Tracked)))];
        Reference = new(scans);
        preparation = new(MakeTables);
        query = new(MakeQuery);
    }

    public static LocalMap Empty { get; } = new([]);

    /// <summary>The covariance that no match is better than, since the local map has errors of its own.</summary>
    public static Matrix3 Floor { get; } = PoseUncertainty.Of(
        LaserParameters.Default.TrackingTranslationSigma, LaserParameters.Default.TrackingRotationSigma);

    /// <summary>The oldest first.</summary>
    public ImmutableArray<Keyframe> Keyframes { get; }

    public bool IsEmpty => Keyframes.IsEmpty;

    public bool IsFull => Keyframes.Length == Length;

    public Keyframe Newest => Keyframes[^1];

    /// <summary>In the frame of <see cref="Newest"/>.</summary>
    public ReferenceMap Reference { get; }

    /// <summary>What is looked for in older scans: its points within so many metres, evenly spaced.</summary>
    public (Surfel[] Cloud, double Radius) Query => query.Value;

    public bool IsPrepared => preparation.IsValueCreated;

    /// <summary>What <see cref="Prepare"/> took; 0 if nobody has called it.</summary>
    public double PreparedMilliseconds => IsPrepared ? preparation.Value : 0;

    public LocalMap With(Keyframe keyframe)
    {
        // Only a jump in the odometry puts a recent keyframe far off, and the tables must not stretch to it.
        var radius = LaserParameters.Default.LocalMapRadius;
        var kept = Keyframes.TakeLast(Length - 1)
            .Where(old => (old.Tracked.Position - keyframe.Tracked.Position).Length < radius);
        return new([.. kept, keyframe]);
    }

    /// <summary>Makes now what the next scan would otherwise wait for.</summary>
    public void Prepare() => _ = preparation.Value;

    private (Surfel[], double) MakeQuery()
    {
        var parameters = LaserParameters.Default;
        var all = Reference.Surfels;
        var medianRange = all.Select(surfel => surfel.Point.Length()).Order().ElementAtOrDefault(all.Length / 2);
        // The least bend in either map puts far points beside their walls.
        var radius = double.Max(parameters.MinGlobalRadius, medianRange);
        var near = Array.FindAll(all, surfel => surfel.Point.Length() <= radius);
        return (SurfelCloud.Downsample(near, parameters.GlobalSpacing, MaxQueryPoints), radius);
    }

    private double MakeTables()
    {
        var started = Stopwatch.GetTimestamp();
        _ = Reference.Index;
        _ = Reference.Fine;
        return Stopwatch.GetElapsedTime(started).TotalMilliseconds;
    }
}
