using static System.FormattableString;

namespace Rub.Perception.FrontEnds;

/// <summary>What a robot says of its wheels, whichever sensor has checked them.</summary>
internal static class WheelHealth
{
    private const string Sensor = "wheels";

    // Smaller errors of scale change with the floor and the load, and are not worth mending.
    private const double MinDistanceError = 0.04, MinTurnError = 0.08;

    /// <param name="scale">What the wheels count for each true metre.</param>
    public static CalibrationEstimate DistanceScale(double scale, double sigma) =>
        new("wheelDistanceScale", scale, sigma);

    /// <param name="scale">What the wheels count for each true radian.</param>
    public static CalibrationEstimate TurnScale(double scale, double sigma) => new("wheelTurnScale", scale, sigma);

    /// <param name="margin">The error in the scale of distance that may be the other sensor's own.</param>
    public static IEnumerable<HealthEntry> OfScales(
        CalibrationEstimate distance, CalibrationEstimate turn, double margin = 0)
    {
        var isDistanceOff = distance.DiffersFrom(1, MinDistanceError + margin);
        if (isDistanceOff)
        {
            var error = ErrorOf(distance, "too far", "too little");
            var advice = Invariant($"multiply their radius in the odometry's settings by {1 / distance.Value:F3}");
            yield return new(Sensor, HealthProblem.DistanceScale, $"the wheels count {error}; {advice}");
        }
        if (turn.DiffersFrom(1, MinTurnError))
        {
            // A turn is the wheels' difference in travel over their separation, so a new radius changes it too.
            var factor = isDistanceOff ? turn.Value / distance.Value : turn.Value;
            var error = ErrorOf(turn, "too much", "too little");
            var advice = Invariant($"multiply their separation in the odometry's settings by {factor:F3}");
            yield return new(Sensor, HealthProblem.TurnScale, $"the wheels count {error} in turns; {advice}");
        }
    }

    /// <param name="metres">What they counted in all.</param>
    /// <param name="witness">What showed it, such as "the scans".</param>
    public static HealthEntry Spinning(long times, double metres, string witness, bool isOver)
    {
        var count = times == 1 ? "once" : $"{times} times";
        var detail = Invariant($"the wheels have spun {count}, and counted {metres:F1} m that {witness} do not show; ")
            + "look for what the robot gets stuck on, and check its tyres";
        return new(Sensor, HealthProblem.Spinning, detail) { IsOver = isOver };
    }

    private static string ErrorOf(CalibrationEstimate scale, string above, string below) =>
        Invariant($"{100 * double.Abs(scale.Value - 1):F1}% {(scale.Value > 1 ? above : below)}");
}
