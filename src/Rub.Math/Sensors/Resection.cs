using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>
/// Motion-only bundle adjustment: finds where a camera is from what it sees, with the map and the earlier poses taken
/// as exact. Odometry that is a degree out would pass for parallax, so landmarks are triangulated and tested from this
/// pose instead.
/// </summary>
/// <param name="guess">Where the odometry puts the robot.</param>
/// <param name="noise">How far that may be out.</param>
internal sealed class Resection(Pose3 guess, Noise noise)
{
    private const int Size = 6, MaxIterations = 20;
    private const double MinStep = 1e-4;

    // In sigmas. The Cauchy loss starts as wide as the typical error and narrows to this.
    private const double NarrowestLoss = 1.5;

    // With their opposites, which rays cannot tell from them, no direction is more than 37° from one of these.
    private static readonly Point3[] Directions =
        [new(1, 0, 0), new(0, 1, 0), new(0, 0, 1), new(1, 1, 1), new(-1, 1, 1), new(1, -1, 1), new(-1, -1, 1)];

    private readonly List<(Point3 Point, Observation Observation)> points = [];
    private readonly List<RayPair> rays = [];
    private readonly List<Row> rows = [];

    public void AddMapped(Point3 point, in Observation now) => points.Add((point, now));

    /// <summary>A landmark of unknown depth: the two rays towards it must meet.</summary>
    public void AddUnmapped(in CameraView earlier, in Observation now)
    {
        var camera = (CameraModel)now.Model;
        var mount = camera.SensorPose ?? Pose3.Identity;
        var perRadian = double.Abs(camera.Fx) * double.Sqrt(now.Noise.Information[0]);
        var bearing = mount.Rotation * camera.Bearing(now.Reading);
        rays.Add(new(earlier.CameraPose.Position, earlier.Direction, mount.Position, bearing, perRadian));
    }

    /// <summary>
    /// For rays from one earlier pose, without points: tries every direction of travel, and keeps the best.
    /// </summary>
    public Pose3 SolveForAnyDirection(Point3 earlier)
    {
        var travel = guess.Position - earlier;
        var starts = Directions.Select(direction => guess.Rotation * direction).Select(direction =>
            guess with
            {
                Position = earlier
                    + double.CopySign(travel.Length / direction.Length, direction.Dot(travel)) * direction,
            });
        return starts.Prepend(guess).Select(Solve).MinBy(CostAt);
    }

    /// <summary>The nearest minimum.</summary>
    public Pose3 Solve(Pose3 start)
    {
        var pose = start;
        for (var iteration = 0; iteration < MaxIterations && Linearize(pose); iteration++)
        {
            var information = Matrix<double>.Build.Dense(Size, Size, [.. noise.Information]);
            var gradient = information * Vector<double>.Build.Dense(OffsetOf(pose));
            Accumulate(information.AsColumnMajorArray(), gradient.AsArray());
            var step = -information.LU().Solve(gradient);
            if (!double.IsFinite(step.Sum()))
                return start;
            pose *= Pose3.Exp(step.AsArray());
            if (step.InfinityNorm() < MinStep)
                break;
        }
        return pose;
    }

    private double CostAt(Pose3 pose)
    {
        const double Squared = NarrowestLoss * NarrowestLoss;
        if (!Linearize(pose))
            return double.PositiveInfinity;
        var ofRows = rows.Sum(row => Squared * double.Log(1 + row.Error * row.Error / Squared));
        return noise.SquaredNorm(OffsetOf(pose)) + ofRows;
    }

    private double[] OffsetOf(in Pose3 pose)
    {
        var offset = new double[Size];
        guess.Between(pose).Log(offset);
        return offset;
    }

    private bool Linearize(in Pose3 pose)
    {
        rows.Clear();
        foreach (var (point, observation) in points)
            AddRows(pose.ToLocal(point), observation);
        foreach (var pair in rays)
            AddRow(pose, pair);
        return rows.Count > 0;
    }

    private void AddRows(Point3 local, in Observation observation)
    {
        if (!observation.Model.CanSee(local))
            return;
        var error = observation.WhitenedError(local, out var byLocal);
        for (var row = 0; row < observation.Model.Dimension; row++)
        {
            var slope = byLocal.Row(row);
            rows.Add(new(-slope, slope.Cross(local), error[row], error.Length));
        }
    }

    /// <summary>
    /// Sampson's error e = t · (a × b) / √(|t × a|² + |t × b|²), with the baseline t and the rays a and b.
    /// </summary>
    private void AddRow(in Pose3 pose, in RayPair pair)
    {
        Point3 t = pair.Mount - pose.ToLocal(pair.Centre), a = pose.Rotation.Inverse * pair.Direction, b = pair.Bearing;
        double ta = t.Dot(a), tb = t.Dot(b), norm = double.Sqrt(2 * t.Dot(t) - ta * ta - tb * tb);
        if (norm is <= 1e-9 or double.NaN)
            return;
        var e = t.Dot(a.Cross(b)) / norm;
        var byT = a.Cross(b) - e / norm * (2 * t - ta * a - tb * b);
        var byB = t.Cross(a) + e / norm * tb * t;
        var byRotation = b.Cross(byB) + pair.Mount.Cross(byT);
        var scale = pair.Weight / norm;
        rows.Add(new(scale * byT, scale * byRotation, pair.Weight * e, pair.Weight * double.Abs(e)));
    }

    private void Accumulate(double[] information, double[] gradient)
    {
        var width = double.Max(NarrowestLoss, 1.5 * TypicalError());
        Span<double> slope = stackalloc double[Size];
        foreach (var row in rows)
        {
            row.ByTranslation.CopyTo(slope);
            row.ByRotation.CopyTo(slope[3..]);
            var weight = 1 / (1 + row.Length * row.Length / (width * width));
            for (var i = 0; i < Size; i++)
            {
                var weighted = weight * slope[i];
                gradient[i] += weighted * row.Error;
                for (var j = 0; j < Size; j++)
                    information[i * Size + j] += weighted * slope[j];
            }
        }
    }

    /// <summary>The median of a sample.</summary>
    private double TypicalError()
    {
        Span<double> lengths = stackalloc double[int.Min(rows.Count, 64)];
        for (var at = 0; at < lengths.Length; at++)
            lengths[at] = rows[at * rows.Count / lengths.Length].Length;
        lengths.Sort();
        return lengths[lengths.Length / 2];
    }

    /// <summary>The earlier camera's centre and ray are in the world; this camera's, in the robot's frame.</summary>
    private readonly record struct RayPair(
        Point3 Centre, Point3 Direction, Point3 Mount, Point3 Bearing, double Weight);

    /// <param name="Length">The length of the whole reading's error, which sets the row's weight.</param>
    private readonly record struct Row(Point3 ByTranslation, Point3 ByRotation, double Error, double Length);
}
