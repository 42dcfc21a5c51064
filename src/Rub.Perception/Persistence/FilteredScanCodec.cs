using System.Numerics;
using Google.Protobuf.Collections;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.FrontEnds;
using Rub.Perception.Mapping;

namespace Rub.Perception.Persistence;

/// <summary>Scans, and maps of them, to and from the store.</summary>
internal static class FilteredScanCodec
{
    // In metres. No return is further from a robot, so a point beyond this is damage,
    // and would make the tables enormous.
    private const float MaxDistance = 4 * FilteredScan.MaxRange;

    public static StoredOutline Encode(this FilteredScan scan)
    {
        var stored = Encode(scan.Sweeps[0]);
        stored.Others.Add(scan.Sweeps.Skip(1).Select(Encode));
        return stored;
    }

    /// <exception cref="InvalidDataException">It is no scan.</exception>
    public static FilteredScan Decode(this StoredOutline? stored) =>
        new([SweepOf(stored), .. stored!.Others.Select(SweepOf)]);

    public static StoredMap Encode(this SavedMap map) => new()
    {
        Scans = { map.Scans.Select(Encode) },
        Datum = { map.Datum?.ToArray() ?? [] },
        Imported = map.Imported?.Encode(),
        SyntheticScans = map.SyntheticCount,
    };

    /// <exception cref="InvalidDataException">It is empty, or is no map.</exception>
    public static SavedMap Decode(this StoredMap stored)
    {
        if (stored.Scans.Count == 0)
            throw new InvalidDataException("it has no scans");
        var scans = stored.Scans.Select(scan => new PosedScan(scan.Outline.Decode(), PoseOf(scan.Pose))
        {
            Trail = scan.Trail.Count > 0 ? Points(scan.Trail) : null,
        });
        var maxSynthetic = stored.Imported is null ? 0 : stored.Scans.Count;
        if (stored.SyntheticScans < 0 || stored.SyntheticScans > maxSynthetic)
            throw new InvalidDataException("its imported grid is damaged");
        return new([.. scans], DatumOf(stored.Datum))
        {
            Imported = stored.Imported?.Decode(),
            SyntheticCount = stored.SyntheticScans,
        };
    }

    public static double[] Numbers(in Pose2 pose) => [pose.X, pose.Y, pose.Heading];

    public static Pose2 PoseOf(IList<double> numbers) =>
        numbers is [var x, var y, var heading] && double.IsFinite(x + y + heading)
            ? new(x, y, heading)
            : throw new InvalidDataException("a pose is not three numbers");

    private static StoredOutline Encode(Sweep sweep) => new()
    {
        Laser = sweep.Laser,
        Origin = { Differences([sweep.Origin]) },
        Points = { Differences(sweep.Points) },
        Open = { Differences(sweep.NoReturnEnds) },
    };

    private static Sweep SweepOf(StoredOutline? stored) => stored is { Origin.Count: 2 }
        ? new(stored.Laser, Points(stored.Origin)[0], Points(stored.Points), Points(stored.Open))
        : throw new InvalidDataException("a scan has no origin");

    private static Geodetic? DatumOf(RepeatedField<double> numbers)
    {
        if (numbers.Count == 0)
            return null;
        if (ImuCodec.GeodeticOf(numbers) is { } datum && FixGeometry.FaultOf(datum, null) is null)
            return datum;
        throw new InvalidDataException("its datum is no place on Earth");
    }

    private static StoredPlacedScan Encode(PosedScan posed) => new()
    {
        Pose = { Numbers(posed.Pose) },
        Outline = posed.Scan.Encode(),
        Trail = { Differences(posed.Trail ?? []) },
    };

    private static IEnumerable<int> Differences(Vector2[] points)
    {
        var before = Vector2.Zero;
        foreach (var point in points)
        {
            var whole = Vector2.Round(point / FilteredScan.Unit);
            yield return (int)(whole.X - before.X);
            yield return (int)(whole.Y - before.Y);
            before = whole;
        }
    }

    private static Vector2[] Points(RepeatedField<int> differences)
    {
        var points = new Vector2[differences.Count / 2];
        var whole = Vector2.Zero;
        for (var at = 0; at < points.Length; at++)
        {
            whole += new Vector2(differences[2 * at], differences[2 * at + 1]);
            points[at] = whole * FilteredScan.Unit;
            if (points[at].Length() > MaxDistance)
                throw new InvalidDataException("a scan has a point that no laser could have seen");
        }
        return points;
    }
}
