using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>
/// Finds where a camera is from what it sees, with the map and the earlier poses taken as exact. Odometry that is a degree out
/// would pass for parallax, so landmarks are triangulated and judged from this pose instead.
/// </summary>
internal sealed class Resection
{
    private const int Size = 6, MaxIterations = 12;
    private const double Settled = 1e-4;

    // In sigmas. The Cauchy loss starts as wide as the typical error and narrows to this.
    private const double NarrowestLoss = 1.5;

    private readonly List<(Point3 Point, Observation Observation)> points = [];
    private readonly List<(Point3 Centre, Point3 Direction, Point3 Bearing, double Weight)> rays = [];
    private readonly List<Row> rows = [];

    public void AddMapped(Point3 point, in Observation now) => points.Add((point, now));

    /// <summary>A landmark of unknown depth: the two rays towards it must meet.</summary>
    public void AddUnmapped(in View earlier, in Observation now)
    {
        var camera = (CameraModel)now.Model;
        // Sampson's error is written for a camera at the robot's origin.
        if (camera.SensorPose is not null)
            return;
        var perRadian = double.Abs(camera.Fx) * double.Sqrt(now.Noise.Information[0]);
        rays.Add((earlier.CameraPose.Position, earlier.Direction, camera.Bearing(now.Reading), perRadian));
    }

    /// <param name="noise">How far the guess may be out.</param>
    public Pose3 Solve(in Pose3 guess, Noise noise)
    {
        var pose = guess;
        Span<double> offset = stackalloc double[Size];
        for (var iteration = 0; iteration < MaxIterations && Linearize(pose); iteration++)
        {
            guess.Between(pose).Log(offset);
            var information = Matrix<double>.Build.Dense(Size, Size, [.. noise.Information]);
            var gradient = information * Vector<double>.Build.Dense(offset.ToArray());
            Accumulate(information.AsColumnMajorArray(), gradient.AsArray());
            var step = -information.LU().Solve(gradient);
            if (!double.IsFinite(step.Sum()))
                return guess;
            pose *= Pose3.Exp(step.AsArray());
            if (step.InfinityNorm() < Settled)
                break;
        }
        return pose;
    }

    private bool Linearize(in Pose3 pose)
    {
        rows.Clear();
        foreach (var (point, observation) in points)
        {
            var local = pose.ToLocal(point);
            if (!observation.Model.CanSee(local))
                continue;
            var error = observation.WhitenedError(local, out var byLocal);
            for (var row = 0; row < observation.Model.Dimension; row++)
            {
                var slope = row == 0 ? byLocal.X : row == 1 ? byLocal.Y : byLocal.Z;
                rows.Add(new(-slope, slope.Cross(local), error[row], error.Length));
            }
        }
        foreach (var (centre, direction, b, weight) in rays)
        {
            // Sampson's error e = t · (a × b) / √(|t × a|² + |t × b|²), with the baseline t
            // and the rays a and b in the camera's frame.
            Point3 t = -pose.ToLocal(centre), a = pose.Rotation.Inverse * direction;
            double ta = t.Dot(a), tb = t.Dot(b), norm = double.Sqrt(2 * t.Dot(t) - ta * ta - tb * tb);
            if (!(norm > 1e-9))
                continue;
            var e = t.Dot(a.Cross(b)) / norm;
            var byT = a.Cross(b) - e / norm * (2 * t - ta * a - tb * b);
            var byB = t.Cross(a) + e / norm * tb * t;
            rows.Add(new(weight / norm * byT, weight / norm * b.Cross(byB), weight * e, weight * double.Abs(e)));
        }
        return rows.Count > 0;
    }

    private void Accumulate(double[] information, double[] gradient)
    {
        double[] lengths = [.. rows.Where((_, at) => at % (1 + rows.Count / 64) == 0).Select(row => row.Length).Order()];
        var width = double.Max(NarrowestLoss, 1.5 * lengths[lengths.Length / 2]);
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

    /// <param name="Length">The length of the whole reading's error, which sets the row's weight.</param>
    private readonly record struct Row(Point3 ByTranslation, Point3 ByRotation, double Error, double Length);
}
