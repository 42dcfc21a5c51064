using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// The lasers that a robot has had scans of. A step may lack any of them, so a scan's mount says whose it is.
/// </summary>
/// <param name="Mounts">By the laser's number, as its last scan gave it.</param>
internal sealed record LaserRoster(ImmutableArray<Pose2> Mounts)
{
    public static LaserRoster None { get; } = new([]);

    /// <summary>As in <see cref="HealthEntry.Sensor"/>.</summary>
    public static string NameOf(int laser) => laser == 0 ? "laser" : $"laser {laser + 1}";

    /// <summary>With any new laser that these scans are of.</summary>
    /// <param name="scans">No more than <see cref="Limits.Lasers"/>. Each gets its laser's number.</param>
    public LaserRoster Number(ref ImmutableArray<LaserScan> scans)
    {
        if (scans is [{ Laser: 0 } only] && Mounts is [var own] && own == only.Mount)
            return this;
        List<Pose2> mounts = [.. Mounts];
        List<int> free = [.. Enumerable.Range(0, mounts.Count)];
        var numbered = scans.ToArray();
        // The likeliest pairs first, so that a new laser does not take the number of one beside it.
        foreach (var (at, scan) in scans.Index().OrderBy(one => DistanceToNearest(one.Item.Mount)))
        {
            var laser = free.OrderBy(known => Distance(mounts[known], scan.Mount)).FirstOrDefault(-1);
            if (laser < 0 || (!IsAt(mounts[laser], scan.Mount) && mounts.Count < Limits.Lasers))
            {
                laser = mounts.Count;
                mounts.Add(scan.Mount);
            }
            free.Remove(laser);
            mounts[laser] = scan.Mount;
            numbered[at] = scan with { Laser = laser };
        }
        scans = [.. numbered.OrderBy(scan => scan.Laser)];
        return mounts.SequenceEqual(Mounts) ? this : new([.. mounts]);
    }

    /// <summary>By position alone, since a laser whose heading was mended is still the same.</summary>
    private static bool IsAt(in Pose2 known, in Pose2 mount) =>
        (known.Position - mount.Position).Length <= LaserParameters.Default.SameMountTranslation;

    /// <summary>The heading only decides among lasers that are in one place.</summary>
    private static double Distance(in Pose2 known, in Pose2 mount)
    {
        var rotation = double.Abs(Angle.Wrap(known.Heading - mount.Heading));
        return (known.Position - mount.Position).Length
            + LaserParameters.Default.SameMountTranslation * rotation / double.Tau;
    }

    private double DistanceToNearest(Pose2 mount) =>
        Mounts.Select(known => Distance(known, mount)).DefaultIfEmpty().Min();
}
