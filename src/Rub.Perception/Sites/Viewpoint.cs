using System.Numerics;
using Rub.Perception.Mapping;

namespace Rub.Perception.Sites;

/// <summary>A square of the floor and a way to face. Scans of one viewpoint show much the same.</summary>
/// <param name="Facing">The quarter turn from the x axis, or <see cref="AllRound"/>.</param>
internal readonly record struct Viewpoint(int Column, int Row, int Facing)
{
    public const int AllRound = 4;

    private const int Sectors = 12;

    /// <summary>The square of two by two that it is in, which robots that take different ways still share.</summary>
    public Viewpoint Block => new(Column >> 1, Row >> 1, Facing);

    public static Viewpoint Of(PosedScan posed)
    {
        var origin = posed.Scan.Sweeps[0].Origin;
        var laser = posed.Pose.ToWorld(new(origin.X, origin.Y));
        var side = SiteParameters.Default.ViewpointSpacing;
        return new((int)double.Floor(laser.X / side), (int)double.Floor(laser.Y / side), FacingOf(posed));
    }

    /// <summary>By the beams, since a laser may be mounted any way.</summary>
    private static int FacingOf(PosedScan posed)
    {
        var seen = new bool[Sectors];
        foreach (var sweep in posed.Scan.Sweeps)
            foreach (var end in sweep.Points.Concat(sweep.NoReturnEnds))
                seen[SectorOf(end - sweep.Origin, Sectors)] = true;
        if (!seen.Contains(false))
            return AllRound;
        var middle = Vector2.Zero;
        for (var sector = 0; sector < Sectors; sector++)
        {
            var (sin, cos) = float.SinCos(float.Tau * sector / Sectors);
            middle += seen[sector] ? new(cos, sin) : Vector2.Zero;
        }
        return SectorOf(new FloatPose2(posed.Pose).Rotate(middle), 4);
    }

    private static int SectorOf(Vector2 direction, int count) =>
        ((int)float.Round(float.Atan2Pi(direction.Y, direction.X) * count / 2) + count) % count;
}
