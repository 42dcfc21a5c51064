using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Navigation;
using Rub.Perception.FrontEnds.Vision;

namespace Rub.Perception;

/// <summary>A reading of a landmark.</summary>
/// <param name="Landmark">The user's id for it; null if perception is to find which it is.</param>
public readonly record struct Sighting(string? Landmark, Observation Observation)
{
    /// <summary>The step whose pose it was seen from; null for the newest.</summary>
    internal int? At { get; init; }

    /// <summary>For a range: when it was measured, like <see cref="Fix.Time"/>.</summary>
    public double? Time { get; init; }

    /// <summary>
    /// For a range between two steps: its exact form, which only a beacon that is in the map can take.
    /// </summary>
    internal (InterpolatedPose Whence, Observation Observation)? Between { get; init; }
}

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
    public LaserScan? Scan { get; init; }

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

    /// <summary>The wheels' own running pose. It is kept for a later <see cref="Resumption"/>.</summary>
    internal Pose2? Odometer { get; init; }

    /// <summary>For a frame with a scan.</summary>
    internal Resumption? Resumption { get; init; }

    /// <summary>What a search among older scans has found since the last step.</summary>
    internal LoopSearchResult? Findings { get; init; }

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

    internal Frame Extracted() =>
        PendingImage is null ? this : this with { Image = PendingImage(), PendingImage = null };
}
