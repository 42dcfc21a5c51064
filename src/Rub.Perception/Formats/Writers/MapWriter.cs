using System.Globalization;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Writers;

/// <summary>Writes trajectories and landmarks. Numbers read back to the same double, in every locale.</summary>
internal static class MapWriter
{
    /// <summary>`time x y z qx qy qz qw`, with the pose's id where it has no time.</summary>
    public static void WriteTum(TextWriter writer, SlamMap map)
    {
        foreach (var (step, (id, time)) in map.Poses.Index())
        {
            var stamp = time?.ToString(CultureInfo.InvariantCulture) ?? id.ToString(CultureInfo.InvariantCulture);
            writer.Write($"{stamp} {Join(((Value)map.PoseAt(step).ToPose3()).ToArray())}\n");
        }
    }

    /// <summary>A 3×4 matrix by rows.</summary>
    public static void WriteKitti(TextWriter writer, SlamMap map)
    {
        for (var step = 0; step < map.Poses.Count; step++)
        {
            var (position, rotation) = map.PoseAt(step).ToPose3();
            var (x, y, z) = rotation.Matrix;
            writer.Write(
                Join([x.X, x.Y, x.Z, position.X, y.X, y.Y, y.Z, position.Y, z.X, z.Y, z.Z, position.Z]) + "\n");
        }
    }

    /// <summary>`id,x,y`, and `z` in space.</summary>
    public static void WriteLandmarks(TextWriter writer, SlamMap map)
    {
        writer.Write(map.Space == Space.Planar ? "id,x,y\n" : "id,x,y,z\n");
        foreach (var (key, id) in map.MappedLandmarks)
            Csv.WriteRow(writer, [id, .. map.Values[key].ToArray().Cast<object>()]);
    }

    internal static string Join(IEnumerable<double> numbers) =>
        string.Join(' ', numbers.Select(n => n.ToString(CultureInfo.InvariantCulture)));
}
