using Rub.Math.Geometry;

namespace Rub.Perception;

/// <summary>One sweep of a planar laser, in metres and radians.</summary>
/// <param name="AngleMin">The first beam's bearing, counter-clockwise from the laser's x axis.</param>
/// <param name="AngleIncrement">
/// From one beam to the next; negative if they run clockwise, as when the laser is upside down.
/// </param>
/// <param name="Ranges">
/// One that is at or beyond the largest, or +∞, is no return: the beam met nothing. One that is NaN, 0 or under the
/// least says nothing, and clears no cell.
/// </param>
public sealed record LaserScan(
    double AngleMin, double AngleIncrement, double RangeMin, double RangeMax, ImmutableArray<float> Ranges)
{
    /// <summary>In metres, from the robot.</summary>
    internal const double FurthestMount = 20;

    /// <summary>In seconds: no sweep lasts longer, or starts further from its frame's time.</summary>
    internal const double MaxSeconds = 1;

    // In radians: a laser that leans further sweeps the floor or the ceiling.
    private const double MaxTilt = 0.1;

    /// <summary>The laser's pose on the robot.</summary>
    public Pose2 Mount { get; init; } = Pose2.Identity;

    /// <summary>In seconds, from one beam to the next. With it and the frames' times, scans are deskewed.</summary>
    public double TimeIncrement { get; init; }

    /// <summary>In seconds, from the frame's time to the first beam's: for lasers that are not synchronised.</summary>
    public double TimeOffset { get; init; }

    internal bool IsAtStepTime => TimeIncrement == 0 && TimeOffset == 0;

    /// <summary>In seconds after the frame's time.</summary>
    internal double MiddleTime => TimeOf(Ranges.Length / 2);

    /// <summary>Which of the robot's lasers it is of, from 0. The front end tells that by the mount.</summary>
    internal int Laser { get; init; }

    /// <summary>In seconds after the frame's time.</summary>
    internal double TimeOf(int beam) => TimeOffset + beam * TimeIncrement;

    /// <summary>For a scan in the laser's own frame. A mount in space can say that the laser is upside down.</summary>
    /// <returns>Null unless the laser is level.</returns>
    internal LaserScan? MountedAt(in Pose3 mount)
    {
        var (x, y, z) = mount.Rotation.Matrix;
        var sense = double.Sign(z.Z);
        return double.Abs(z.Z) < double.Cos(MaxTilt) ? null : this with
        {
            AngleMin = sense * AngleMin,
            AngleIncrement = sense * AngleIncrement,
            Mount = new(mount.Position.X, mount.Position.Y, double.Atan2(y.X, x.X)),
        };
    }

    /// <exception cref="InputException">It cannot be a laser's.</exception>
    internal void Validate()
    {
        var fault = Ranges.IsDefault
            || Ranges.Length > Limits.Beams ? $"it must have from 0 to {Limits.Beams:N0} ranges"
            : !double.IsFinite(AngleMin + AngleIncrement + Mount.Heading) ? "its angles must be finite"
            : FaultOf(AngleIncrement, Ranges.Length) is { } sweep ? $"its angle increment {sweep}"
            : !(RangeMin <= RangeMax) ? "its least range must not be above its largest"
            : !(Mount.Position.Length <= FurthestMount) ? $"its mount must be within {FurthestMount} m of the robot"
            : !double.IsFinite(TimeIncrement) ? "its time increment must be finite"
            : !(double.Abs(TimeOffset) <= MaxSeconds) ? $"its time offset must be within {MaxSeconds} s"
            : null;
        if (fault is not null)
            throw new InputException($"a scan cannot be used: {fault}");
    }

    /// <summary>What is wrong with a step between so many beams; null if nothing is.</summary>
    internal static string? FaultOf(double increment, int beams) =>
        increment == 0 && beams > 1 ? "must not be zero"
        // Some drivers overlap the ends of a full turn a little.
        : double.Abs(increment) * (beams - 1) > 1.1 * double.Tau
            ? $"makes {beams} beams sweep more than a full turn; give it in radians"
            : null;
}
