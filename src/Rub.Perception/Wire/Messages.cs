using Rub.Math.Geometry;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.FrontEnds;
using Rub.Perception.Mapping;

namespace Rub.Perception.Wire;

// What the generated messages lack.

internal sealed partial class Vector : ListMessage<double>
{
    protected override IList<double> List => Items;

    public static Vector Of(IEnumerable<double> numbers) => new() { Items = { numbers } };

    public static Vector Of(Value value) => Of(value.ToArray());
}

internal sealed partial class GoalBody
{
    public static implicit operator GoalBody(Vector position) => new() { Position = { position.Items } };
}

internal sealed partial class Rows : ListMessage<Vector>
{
    protected override IList<Vector> List => Items;

    public static Rows Of(int size, Func<int, int, double> entry) => new()
    {
        Items =
        {
            Enumerable.Range(0, size).Select(i => Vector.Of(Enumerable.Range(0, size).Select(j => entry(i, j)))),
        },
    };

    public static Rows Of(double[,] matrix) => Of(matrix.GetLength(0), (i, j) => matrix[i, j]);
}

internal sealed partial class StatusAnswer
{
    /// <summary>Without the newest answer, and without what only a history tells.</summary>
    public static StatusAnswer Of(Robot robot, BeliefSize held)
    {
        var slam = robot.Slam;
        var status = new StatusAnswer
        {
            Step = slam.Step,
            Landmarks = robot.Perception.Landmarks.Count,
            Factors = held.Factors + slam.Outliers.Rejected.Count - 1,
            Retain = slam.Options.Retain.ToString(),
            Retained = new() { Poses = held.Poses, Landmarks = held.Landmarks, Factors = held.Factors },
            Scans = ScansAnswer.Of(robot.Scans),
            Calibration = { robot.Calibration().Select(CalibrationAnswer.Of) },
            Health = { robot.Health().Select(HealthAnswer.Of) },
            Calibrate = robot.Spec.Calibrates,
            Navigation = NavigationAnswer.Of(robot.Perception),
        };
        if (slam.Outliers.ExhaustedReviews > 0)
        {
            status.ExhaustedReviews = slam.Outliers.ExhaustedReviews;
            status.UntestedClosures = slam.Outliers.UntestedCount;
        }
        return status;
    }
}

internal sealed partial class ScansAnswer
{
    /// <returns>Null for a robot that has nothing to do with scans.</returns>
    public static ScansAnswer? Of(ScanStatus? scans) => scans is null ? null : new()
    {
        Count = scans.Counts.Scans,
        Kept = scans.Map.Count,
        Unmatched = scans.Counts.Unmatched,
        Closures = scans.Counts.Closures,
        Late = scans.Counts.Late,
    };
}

internal sealed partial class ScanAnswer
{
    // So that it fits in one message between nodes.
    private const int MaxPoints = 1000;

    /// <param name="scan">Null for a robot that has had none since it was loaded.</param>
    public static ScanAnswer Of(LatestScan? scan, int newestStep)
    {
        var all = scan?.Whole.Points ?? [];
        var points = all.Where((_, at) => at % (all.Length / MaxPoints + 1) == 0)
            .Select(point => Vector.Of([double.Round(point.X, 3), double.Round(point.Y, 3)]));
        return new() { Step = scan?.Step ?? newestStep, Points = new() { Items = { points } } };
    }
}

internal sealed partial class NavigationAnswer
{
    /// <returns>Null for a robot that has nothing of the kind.</returns>
    public static NavigationAnswer? Of(PerceptionState perception)
    {
        var waiting = perception.WaitingBeacons.Count;
        if (!perception.Localization.UsesWorldFrame && waiting == 0)
            return null;
        return new()
        {
            Datum = RigCodec.Encode(perception.Localization.Datum),
            StepsWithImuGaps = perception.Sensors.Imu?.StepsWithGaps ?? 0,
            WaitingBeacons = waiting,
        };
    }
}

internal sealed partial class CalibrationAnswer
{
    public static CalibrationAnswer Of(CalibrationEstimate estimate) =>
        new() { Name = estimate.Name, Value = estimate.Value, Sigma = estimate.Sigma };
}

internal sealed partial class HealthAnswer
{
    public static HealthAnswer Of(HealthEntry entry) =>
        new() { Sensor = entry.Sensor, Problem = entry.Problem, Detail = entry.Detail, Over = entry.IsOver };

    public HealthEntry ToEntry() => new(Sensor, Problem, Detail) { IsOver = Over };
}

/// <summary>A body that may state its uncertainty, in one of three ways.</summary>
internal interface IHasUncertainty
{
    Vector? Sigmas { get; set; }

    Rows? Covariance { get; set; }

    Rows? Information { get; set; }
}

internal sealed partial class Uncertainty : IHasUncertainty;

internal sealed partial class SensorBody : IHasUncertainty;

internal sealed partial class MotionBody : IHasUncertainty;

internal sealed partial class ObservationBody : IHasUncertainty;

internal sealed partial class CreateBody : IHasUncertainty;

internal sealed partial class IntentBody : IHasUncertainty;
