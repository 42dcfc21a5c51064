using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception;

/// <summary>Where an antenna was. A robot in the plane leaves the height out.</summary>
public abstract record Fix
{
    private protected Fix(Noise noise) => Noise = noise;

    /// <summary>In metres: of three dimensions, or of two if the height is not known.</summary>
    public Noise Noise { get; init; }

    /// <summary>
    /// When it was measured, on the clock of the frames: perhaps steps ago, or between two. By default, at the newest.
    /// </summary>
    public double? Time { get; init; }

    /// <summary>The antenna's place on the robot.</summary>
    public Point3 Antenna { get; init; }

    /// <summary>In place of a time: the step of its pose.</summary>
    internal int? At { get; init; }

    /// <inheritdoc cref="Factor.Label"/>
    internal string? Label { get; init; }
}

/// <summary>A fix in the map's own frame.</summary>
public sealed record PositionFix(Point3 Position, Noise Noise) : Fix(Noise);

/// <summary>A fix on WGS 84. Its noise is east, north and up. A height of NaN is one that is not known.</summary>
public sealed record GnssFix(Geodetic Place, Noise Noise) : Fix(Noise)
{
    internal bool HasHeight => !double.IsNaN(Place.Height);
}
