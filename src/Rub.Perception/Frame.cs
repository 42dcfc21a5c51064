using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Sensors;

namespace Rub.Perception;

/// <summary>A reading of a landmark.</summary>
/// <param name="Landmark">The user's id for it; null if perception is to find which it is.</param>
public readonly record struct Sighting(string? Landmark, Observation Observation)
{
    /// <summary>The step whose pose it was seen from; null for the newest.</summary>
    internal int? At { get; init; }

    /// <summary>For a range: when it was measured, like <see cref="Fix.Time"/>.</summary>
    public double? Time { get; init; }

    internal bool IsRange => Observation.Model is RangeModel;
}

/// <summary>Says that a robot was switched off or carried, or that its user knows better where it is.</summary>
/// <param name="Pose">About where it is now, in the map's frame; null if that is not known.</param>
public sealed record Resumption(Pose2? Pose = null);

/// <summary>What a robot measured at one step, before perception. Poses are numbered by step.</summary>
public sealed record Frame
{
    /// <summary>The motion since the last step; null at step 0, or where the log has a gap.</summary>
    public Motion? Odometry { get; init; }

    /// <summary>
    /// Where the pose starts from if there is no odometry. Without it, a loop closure or else the last pose says.
    /// </summary>
    public Value? Start { get; init; }

    public ImmutableArray<Sighting> Sightings { get; init; } = [];

    /// <summary>Factors among poses: loop closures, positions and priors, or kinds of your own.</summary>
    public ImmutableArray<Factor> Factors { get; init; } = [];

    /// <summary>New variables of your own families, which <see cref="Factors"/> may name.</summary>
    public ImmutableArray<Variable> Variables { get; init; } = [];

    /// <summary>
    /// For a robot in the plane. Its match with earlier scans stands for <see cref="Odometry"/>,
    /// which is then only a guess.
    /// </summary>
    public LaserScan? Scan
    {
        get => Scans.IsDefaultOrEmpty ? null : Scans[0];
        init => Scans = value is null ? [] : [value];
    }

    /// <summary>In place of <see cref="Scan"/>, for several lasers. Their mounts tell them apart.</summary>
    public ImmutableArray<LaserScan> Scans { get; init; } = [];

    /// <summary>
    /// In seconds, on the clock of all the robot's sensors. By default it is that of the last of <see cref="Imu"/>.
    /// </summary>
    public double? Time { get; init; }

    /// <summary>
    /// The samples since the last step, for a robot whose <see cref="Rig"/> has an IMU. In space they are its motion,
    /// and <see cref="Odometry"/>, which may then be in the plane, is a further measurement.
    /// </summary>
    public ImmutableArray<ImuSample> Imu { get; init; } = [];

    public ImmutableArray<Fix> Fixes { get; init; } = [];

    /// <summary>Those of further sensors.</summary>
    public ImmutableArray<SensorReading> Readings { get; init; } = [];

    /// <summary>The wheels' path from the step's time on, through its scans, as far as that is known.</summary>
    internal ImmutableArray<TimedPose> OdometryPath { get; init; } = [];

    /// <summary>The wheels' own running pose. It is kept for a later <see cref="Resume"/>.</summary>
    internal Pose2? Odometer { get; init; }

    /// <summary>
    /// For a robot with scans: nothing links this step to the last,
    /// so it is lost until a search has found it in its map.
    /// </summary>
    public Resumption? Resume { get; init; }

    /// <summary>The robot has not moved: the frame adds no pose, and only amends what was measured.</summary>
    internal bool AddsNoPose { get; init; }

    /// <summary>The labels of earlier observations that are taken back.</summary>
    internal ImmutableArray<string> RetractedLabels { get; init; } = [];

    /// <summary>What the robot retains from now on; null to leave that as it is.</summary>
    internal Retention? Retain { get; init; }

    /// <summary>Poses that it names, which left the belief so long ago that only the store remembers them.</summary>
    internal ImmutableArray<AnchoredPose> Recalled { get; init; } = [];

    /// <summary>What a camera's image shows. Its landmarks are found by tracking.</summary>
    internal Features? Image { get; init; }

    /// <summary>
    /// Reads the image and extracts its features, which takes long: whoever has the time calls <see cref="Extracted"/>.
    /// </summary>
    internal Func<Features>? PendingImage { get; init; }

    /// <summary>Those of earlier frames' <see cref="Factors"/> that end here.</summary>
    public ImmutableArray<Factor> Retracted { get; init; } = [];

    /// <summary>The step's time, if it has one.</summary>
    internal double? Stamp => Time ?? (Imu.IsEmpty ? null : Imu[^1].Time);

    /// <summary>With other noises for all its measurements but the odometry, the scan and the IMU's samples.</summary>
    /// <param name="keeps">Tells the factors that stay as they are.</param>
    internal Frame WithNoises(Func<Noise, Noise> change, Predicate<Factor> keeps)
    {
        return this with
        {
            PendingImage = PendingImage is { } extract ? () => OfImage(extract()) : null,
            Sightings = [.. Sightings.Select(OfSighting)],
            Fixes = [.. Fixes.Select(fix => fix with { Noise = change(fix.Noise) })],
            Readings = [.. Readings.Select(reading => reading with { Noise = change(reading.Noise) })],
            Factors = [.. Factors.Select(factor => keeps(factor) ? factor : factor.WithNoise(change(factor.Noise)))],
        };

        Features OfImage(Features image) => image with { Noise = change(image.Noise) };

        Sighting OfSighting(Sighting seen) =>
            seen with { Observation = seen.Observation with { Noise = change(seen.Observation.Noise) } };
    }

    internal Frame Extracted() =>
        PendingImage is null ? this : this with { Image = PendingImage(), PendingImage = null };
}
