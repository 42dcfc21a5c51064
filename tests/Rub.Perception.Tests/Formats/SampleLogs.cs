using System.Globalization;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Writers;

namespace Rub.Perception.Tests.Formats;

/// <summary>A small log in each format.</summary>
internal static class SampleLogs
{
    public const string G2o = """
        VERTEX_SE2 0 0 0 0
        VERTEX_SE2 2 2.0 0.1 1.5
        VERTEX_XY 7 1.5 1.25
        EDGE_SE2 0 1 1.02 0.01 0.02 100.5 2.5 -1.5 80.25 3.5 400
        EDGE_SE2_XY 0 7 1.5 1.25 25 1.5 30
        EDGE_SE2 1 2 0.98 -0.03 1.55 100.5 2.5 -1.5 80.25 3.5 400
        EDGE_SE2 2 3 1.01 0.02 1.6 90 0 0 90 0 300
        EDGE_SE2_XY 3 7 0.52 -0.21 25 1.5 30
        EDGE_SE2 3 0 2.05 0.97 3.12 50 -4.5 0 60 0 200

        """;

    public const string G2oInSpace = """
        PARAMS_SE3OFFSET 4 0.1 0 0.5 0 0 0.6 0.8
        VERTEX_SE3:QUAT 1 1 0 0 0 0 0 1
        VERTEX_TRACKXYZ 9 2 1 1
        FIX 1
        EDGE_SE3:QUAT 0 1 1 0 0.1 0 0.1 0 0.995 9 1 0 0 0 1 9 0 0 0 0 9 0 0 0 400 0 0 400 0 400
        EDGE_SE3:QUAT 1 2 1 0.2 0 0.1 0 0 0.995 9 1 0 0 0 1 9 0 0 0 0 9 0 0 0 400 0 0 400 0 400
        EDGE_SE3:QUAT 0 2 2 0.1 0 0.1 0.1 0 0.99 4 0 0 0 0 0 4 0 0 0 0 4 0 0 0 100 0 0 100 0 100
        EDGE_SE3_TRACKXYZ 1 9 4 1 -0.5 0.5 10 0 0 10 0 10
        EDGE_SE3_TRACKXYZ 2 9 4 0.8 0.3 0.4 10 0 0 10 0 10
        EDGE_SE3_XYZ_PRIOR 2 4 2 0.2 0 1 0 0 1 0 1

        """;

    public const string Bearings = """
        EDGE_SE2 0 1 1.02 0.01 0.02 100 0 0 100 0 400
        EDGE_SE2 1 2 0.98 -0.03 0.01 100 0 0 100 0 400
        EDGE_BEARING_SE2_XY 0 7 0.79 900
        EDGE_BEARING_SE2_XY 1 7 1.53 900
        EDGE_BEARING_SE2_XY 2 7 2.31 900
        EDGE_BEARING_SE2_XY 0 9 -0.46 900
        EDGE_SE2_XY 2 9 0.1 -1 25 0 25

        """;

    public const string HorizontalFixes = """
        EDGE_SE3:QUAT 0 1 1 0 0.1 0 0 0 1 9 0 0 0 0 0 9 0 0 0 0 9 0 0 0 400 0 0 400 0 400
        EDGE_SE3:QUAT 1 2 1 0.2 0 0 0 0 1 9 0 0 0 0 0 9 0 0 0 0 9 0 0 0 400 0 0 400 0 400
        EDGE_SE3_PRIORXY 0 50 20 4 1 3
        EDGE_SE3_PRIORXY 2 50.1 22.2 4 0 4

        """;

    public const string Euroc = """
        #timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z [],v_RS_R_x [m s^-1]
        1400000000000000000,0,0,0,1,0,0,0,0.5
        1400000000100000000,1,0,0,0.8,0,0,0.6,0.5
        1400000000200000000,2,0.1,0,0.6,0,0,0.8,0.5

        """;

    public const string Toro = """
        VERTEX2 0 0 0 0
        EDGE2 0 1 1 0 1.5 20 1 30 400 2 3
        EDGE2 1 2 1 0.1 1.6 20 1 30 400 2 3
        EDGE2 2 3 1.4 1.1 3 20 0 30 400 0 0
        EQUIV 3 0

        """;

    public const string Isam = """
        ODOMETRY 0 1 1 0 0.5 10 1 0 10 0 30
        LANDMARK 0 1 2 1 3 0.5 3
        EDGE2 1 2 1 0.1 0.4
        LANDMARK 2 1 0.4 0.2 3 0.5 3

        """;

    public const string Tum = "0 0 0 0 0 0 0 1\n1 1 0 0 0 0 0.6 0.8\n2 2 0.1 0 0 0 0.8 0.6\n3 2 1.1 0 0 0 1 0\n";

    /// <summary>A camera that moves 1 m forward, twice, past landmarks at depths of 10 m and 20 m.</summary>
    public static readonly (string Name, string Text)[] Tracks =
    [
        ("calibration.txt", "400 500 0 300 200 0.5\n"),
        ("poses.txt",
            "3 1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1\n4 1 0 0 0 0 1 0 0 0 0 1 1 0 0 0 1\n"
                + "6 1 0 0 0 0 1 0 0 0 0 1 2 0 0 0 1\n"),
        ("tracks.txt", "6 70 350 325 325\n3 70 340 320 300 1 2 10\n3 8 260 250 175\n"),
    ];

    /// <summary>
    /// A robot that drives 1 m straight, then a quarter circle of radius 1 m, and sees another robot on the way.
    /// </summary>
    public static readonly (string Name, string Text)[] Mrclam =
    [
        ("Barcodes.dat", "# Subject Barcode\n1 5\n6 63\n7 81\n"),
        ("Robot2_Odometry.dat", "100 0.5 0\n101 0.5 0\n102 0.7853981633974483 0.7853981633974483\n104 0 0\n105 0 0\n"),
        ("Robot2_Measurement.dat", "100 63 3 0\n100 81 2 0\n100.5 5 1 0\n101 63 2.5 0\n104 81 1 3.141592653589793\n"),
    ];

    /// <summary>A log as g2o, with vertices from its odometry alone.</summary>
    public static string ToG2o(SlamLog log)
    {
        Dictionary<Key, Value> vertices = [];
        foreach (var factor in log.Factors())
            vertices.TryAdd(factor.Keys[^1], factor switch
            {
                RelativePoseFactor edge => vertices[edge.From].Compose(edge.Measured),
                LandmarkFactor seen => Value.Point(log.Space, PoseOf(seen.Pose).ToWorld(seen.Observation.Reading)),
                _ => PoseOf(factor.Keys[0]),
            });
        var map = new SlamMap(
            log.Space,
            [.. log.Steps.Select(step => (step.Id, step.Time))],
            SlamMap.Numbered(log.LandmarkIds),
            vertices);
        return SolvedLog.Written(writer => G2oWriter.Write(writer, map, log.Factors()));

        Value PoseOf(Key key) => key.Index == 0 ? log.Steps[0].Frame.Start.Value : vertices[key];
    }

    public static string Numbers(Value value) =>
        string.Join(' ', value.ToArray().Select(n => n.ToString(CultureInfo.InvariantCulture)));
}
