using System.Globalization;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Formats.Writers;

/// <summary>
/// Writes a graph as g2o that reads back to the same cost, but for robust losses, which g2o files do not hold.
/// </summary>
internal sealed class G2oWriter
{
    private const double Rounding = 1e-6;

    private readonly TextWriter writer;
    private readonly SlamMap map;
    private readonly G2oIds vertexIds;
    private readonly Dictionary<Pose3, int> offsets = [];

    private G2oWriter(TextWriter writer, SlamMap map)
    {
        this.writer = writer;
        this.map = map;
        vertexIds = new(map);
    }

    private bool IsPlanar => map.Space == Space.Planar;

    /// <summary>
    /// g2o has no record for pixels, stereo, range and bearing, or any mounted sensor but that of a 3D point.
    /// </summary>
    public static bool CanExpress(Factor factor) => factor switch
    {
        RelativePoseFactor => true,
        PriorFactor { Mount: null, Keys: [{ BelongsToStep: false }] } => true,
        PositionFactor { Mount: null } => true,
        LandmarkFactor { Observation.Model: PointModel { Mount: null } or PointModel { Space: Space.Spatial } } => true,
        _ => IsBearing(factor) || IsOfFixBias(factor),
    };

    /// <summary>g2o has no scales of wheels, so each motion is written as the estimated scales make it.</summary>
    public static Factor[] WithoutWheelScales(IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> values) =>
    [
        .. factors.Where(factor => factor.Keys[0].Family != WheelScales.Family)
            .Select(factor => factor is WheelFactor wheels ? wheels.Given(values[wheels.Keys[1]]) : factor),
    ];

    /// <exception cref="ArgumentException">There is a factor that g2o cannot express.</exception>
    public static void Write(TextWriter writer, SlamMap map, IEnumerable<Factor> factors)
    {
        Factor[] kept = [.. factors.Where(factor => !factor.IsTemporaryPrior && !IsOfFixBias(factor))];
        if (!kept.All(CanExpress))
            throw new ArgumentException("g2o has no record for pixel, stereo or range-bearing observations");
        var g2o = new G2oWriter(writer, map);
        g2o.WriteOffsets(kept);
        g2o.WriteVertices();
        var implied = ImpliedAnchor(kept, map);
        foreach (var factor in kept.Where(factor => factor != implied))
            g2o.WriteFactor(factor);
    }

    /// <summary>
    /// The upper triangle by rows. g2o weighs the quaternion's vector part, which is half the rotation vector.
    /// </summary>
    private static IEnumerable<double> Weights(Noise noise) =>
        from row in Enumerable.Range(0, noise.Dimension)
        from column in Enumerable.Range(row, noise.Dimension - row)
        select noise.Information[row * noise.Dimension + column] * (row < 3 ? 1 : 2) * (column < 3 ? 1 : 2);

    private static bool IsBearing(Factor factor) => factor is LandmarkFactor seen && seen.Observation.IsBearingOnly();

    /// <summary>g2o has no such variable, so each fix is written less the estimate of its bias.</summary>
    private static bool IsOfFixBias(Factor factor) =>
        factor is PriorFactor or GaussMarkovFactor && FixBiases.Includes(factor.Keys[0]);

    /// <summary>A reader holds the first pose at its vertex by itself, unless there is a FIX or a prior.</summary>
    private static PriorFactor? ImpliedAnchor(Factor[] factors, SlamMap map)
    {
        if (Array.FindAll(factors, factor => factor is PriorFactor or PositionFactor) is not [PriorFactor only])
            return null;
        return ArtificialFactors.IsAnchor(only) && only.Measured.DistanceTo(map.PoseAt(0)) <= Rounding ? only : null;
    }

    private static Pose3 MountOf(Factor factor) =>
        ((factor as LandmarkFactor)?.Observation.Model as PointModel)?.Mount ?? Pose3.Identity;

    private void WriteOffsets(Factor[] factors)
    {
        foreach (var mount in factors.Where(NamesOffset).Select(MountOf))
            if (offsets.TryAdd(mount, offsets.Count))
                WriteRecord("PARAMS_SE3OFFSET", [offsets[mount]], ((Value)mount).ToArray());
    }

    private bool NamesOffset(Factor factor) => !IsPlanar && !ArtificialFactors.IsFix(factor)
        && factor is LandmarkFactor or PriorFactor { Keys: [{ IsPose: true }] } or PositionFactor;

    private void WriteVertices()
    {
        for (var step = 0; step < map.Poses.Count; step++)
            WriteVertex(IsPlanar ? "VERTEX_SE2" : "VERTEX_SE3:QUAT", Key.Pose(map.Space, step));
        foreach (var (key, _) in map.MappedLandmarks)
            WriteVertex(IsPlanar ? "VERTEX_XY" : "VERTEX_TRACKXYZ", key);
    }

    private void WriteVertex(string tag, Key key)
    {
        if (vertexIds.NoteOn(key) is { } note)
            writer.Write(note + "\n");
        WriteRecord(tag, [vertexIds[key]], map.Values[key].ToArray());
    }

    private void WriteFactor(Factor factor)
    {
        int[] ids = [.. factor.Keys.Where(key => !FixBiases.Includes(key)).Select(key => vertexIds[key])];
        if (ArtificialFactors.IsFix(factor))
        {
            WriteRecord("FIX", ids, []);
            return;
        }
        if (factor is LandmarkFactor bearing && IsBearing(bearing))
        {
            WriteRecord("EDGE_BEARING_SE2_XY", ids, [bearing.Observation.Reading.Y, factor.Noise.Information[^1]]);
            return;
        }
        var (tag, measured) = factor switch
        {
            RelativePoseFactor edge => (IsPlanar ? "EDGE_SE2" : "EDGE_SE3:QUAT", edge.Measured),
            LandmarkFactor seen =>
                (IsPlanar ? "EDGE_SE2_XY" : "EDGE_SE3_TRACKXYZ", Value.Point(map.Space, seen.Observation.Reading)),
            PositionFactor position => (IsPlanar ? "EDGE_PRIOR_SE2_XY" : "EDGE_SE3_XYZ_PRIOR", Unbiased(position)),
            PriorFactor { Keys: [{ IsPose: true }] } prior =>
                (IsPlanar ? "EDGE_PRIOR_SE2" : "EDGE_SE3_PRIOR", prior.Measured),
            _ => (IsPlanar ? "EDGE_PRIOR_XY" : "EDGE_POINTXYZ_PRIOR", ((PriorFactor)factor).Measured),
        };
        WriteRecord(tag, NamesOffset(factor) ? [.. ids, offsets[MountOf(factor)]] : ids,
            measured.ToArray().Concat(Weights(factor.Noise)));
    }

    private Value Unbiased(PositionFactor fix) => fix.Bias is { } bias && map.Values.TryGetValue(bias.Key, out var off)
        ? Value.Point(map.Space, fix.Measured.Position - off.Position)
        : fix.Measured;

    private void WriteRecord(string tag, int[] ids, IEnumerable<double> numbers)
    {
        var names = string.Join(' ', ids.Select(id => id.ToString(CultureInfo.InvariantCulture)));
        writer.Write($"{tag} {names} {MapWriter.Join(numbers)}".TrimEnd() + "\n");
    }
}
