using System.Numerics;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>How far a laser has seen in each direction, which tells whether it has seen through a point.</summary>
internal sealed class RangeImage
{
    private const int Sectors = 180;

    private readonly Vector2 origin;

    // The nearest return of each sector; 0 where there is none.
    private readonly float[] ranges = new float[Sectors];

    /// <param name="origin">Where the laser is.</param>
    /// <param name="ends">Of its beams.</param>
    public RangeImage(Vector2 origin, Vector2[] ends)
    {
        this.origin = origin;
        foreach (var point in ends)
        {
            var beam = point - origin;
            ref var nearest = ref ranges[(int)SectorOf(beam) % Sectors];
            nearest = nearest == 0 ? beam.Length() : float.Min(nearest, beam.Length());
        }
    }

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>Whether the beams on both sides of a point of a wall have gone on well behind that wall.</summary>
    /// <param name="point">With <paramref name="normal"/>, in the scan's frame.</param>
    public bool SeesThrough(Vector2 point, Vector2 normal)
    {
        var beam = point - origin;
        var range = beam.Length();
        var first = (int)(SectorOf(beam) + Sectors - 0.5f);
        var reach = float.Min(ranges[first % Sectors], ranges[(first + 1) % Sectors]);
        var depth = (reach - range) * float.Abs(Vector2.Dot(beam, normal)) / range;
        return depth > Parameters.SeenThroughDepth + Parameters.SeenThroughDepthPerMetre * range;
    }

    /// <summary>Whether a beam has gone towards a point.</summary>
    public bool Faces(Vector2 point) => ranges[(int)SectorOf(point - origin) % Sectors] > 0;

    private static float SectorOf(Vector2 beam) => (float.Atan2Pi(beam.Y, beam.X) + 1) * Sectors / 2;
}
