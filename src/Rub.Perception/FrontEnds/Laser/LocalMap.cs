using System.Diagnostics;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// The last few keyframes, which each scan is matched against. Its tables serve every pose until the next keyframe, so
/// they are made once, while the robot moves.
/// </summary>
internal sealed class LocalMap
{
    private const int Length = 20;

    private readonly Lazy<double> preparation;

    public LocalMap(ImmutableArray<Keyframe> keyframes)
    {
        Keyframes = keyframes;
        PosedScan[] scans =
            [.. keyframes.Select(keyframe => new PosedScan(keyframe.Scan, Newest.Tracked.Between(keyframe.Tracked)))];
        Reference = new(scans);
        preparation = new(MakeTables);
    }

    public static LocalMap Empty { get; } = new([]);

    /// <summary>The oldest first.</summary>
    public ImmutableArray<Keyframe> Keyframes { get; }

    public bool IsEmpty => Keyframes.IsEmpty;

    public Keyframe Newest => Keyframes[^1];

    /// <summary>In the frame of <see cref="Newest"/>.</summary>
    public ReferenceMap Reference { get; }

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

    private double MakeTables()
    {
        var started = Stopwatch.GetTimestamp();
        _ = Reference.Index;
        _ = Reference.Fine;
        return Stopwatch.GetElapsedTime(started).TotalMilliseconds;
    }
}
