using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>
/// What is kept of a step's scans: their returns in the robot's frame. So nothing after this knows a laser's beam
/// count, field of view or mount, and a stored scan reads back exactly.
/// </summary>
internal sealed class FilteredScan
{
    /// <summary>In metres. Returns from further away are left out.</summary>
    public const float MaxRange = 50;

    public const float Unit = 0.001f;

    /// <param name="sweeps">At least one.</param>
    public FilteredScan(Sweep[] sweeps)
    {
        Sweeps = sweeps;
        Points = sweeps is [var only] ? only.Points : [.. sweeps.SelectMany(sweep => sweep.Points)];
    }

    /// <summary>Of one laser.</summary>
    public FilteredScan(Vector2 origin, Vector2[] points, Vector2[] noReturnEnds)
        : this([new(laser: 0, origin, points, noReturnEnds)])
    {
    }

    /// <summary>One for each laser that the step had a scan of.</summary>
    public Sweep[] Sweeps { get; }

    /// <summary>Those of all its sweeps.</summary>
    public Vector2[] Points { get; }

    /// <inheritdoc cref="LineSegments.Normals"/>
    public Vector2[] Normals =>
        Sweeps is [var only] ? only.Segments.Normals : [.. Sweeps.SelectMany(sweep => sweep.Segments.Normals)];

    /// <summary>As if all its beams were measured at once.</summary>
    public static FilteredScan Of(LaserScan scan) => new([Sweep.Of(scan)]);

    /// <returns>Null if that laser gave no scan.</returns>
    public Sweep? SweepOf(int laser) => Array.Find(Sweeps, sweep => sweep.Laser == laser);

    /// <summary>The same scan in another frame.</summary>
    /// <param name="pose">Of the robot, in that frame.</param>
    public FilteredScan MovedBy(in Pose2 pose)
    {
        var transform = new FloatPose2(pose);
        return Changed(sweep => sweep.Mapped(transform.Transform));
    }

    /// <summary>With one laser's points turned or mirrored about that laser.</summary>
    /// <param name="turn">Takes a point's offset from the laser, along the robot's axes, to its new offset.</param>
    public FilteredScan Turned(int laser, Func<Vector2, Vector2> turn) => Changed(
        sweep => sweep.Laser == laser ? sweep.Mapped(point => sweep.Origin + turn(point - sweep.Origin)) : sweep);

    /// <returns>Itself, if every sweep stays as it is.</returns>
    public FilteredScan Changed(Converter<Sweep, Sweep> change)
    {
        var changed = Array.ConvertAll(Sweeps, change);
        return changed.SequenceEqual(Sweeps) ? this : new(changed);
    }
}
