using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>
/// Tests a gyro by the robot's course, which a vehicle's nose follows. The angle between two successive chords between
/// fixes is about the mean of the turns along them. The estimated path would not do: a wrong gyro bends it.
/// </summary>
/// <param name="Start">Of the chord that is not complete yet.</param>
/// <param name="Turn">The gyro's, along it.</param>
internal readonly record struct CourseCheck(
    Point3 Start, double Turn, double Seconds, Point3 LastChord, double LastTurn, TurnRegression Sums)
{
    // A drone may face any way, so the turns must fit well: within so many times, explaining so much, over so many.
    private const double MaxRatio = 1.4, MinExplained = 0.8, MinTurns = 6;

    /// <summary>1 or −1; null while it shows neither.</summary>
    public int? Sign
    {
        get
        {
            var isClear = Sums.Turning > Parameters.MinCourseTurning
                && Sums.Turns > MinTurns
                && Sums.Explained > MinExplained
                && double.Abs(Sums.Slope) is > 1 / MaxRatio and < MaxRatio;
            return isClear ? double.Sign(Sums.Slope) : null;
        }
    }

    private static InertialParameters Parameters => InertialParameters.Default;

    /// <param name="fix">Where a fix has the robot at about the step's end.</param>
    /// <param name="turn">The gyro's, about the vertical.</param>
    public CourseCheck After(Point3? fix, double turn, double seconds)
    {
        var open = this with { Turn = Turn + turn, Seconds = Seconds + seconds };
        if (fix is not { } end || open.Seconds < Parameters.GravitySpan)
            return open;
        // The first chord has no start, and one over an outage says little of the turns along it.
        var isWhole = Start != default && open.Seconds < 2 * Parameters.GravitySpan;
        var chord = isWhole ? (end - Start) with { Z = 0 } : default;
        var sums = Sums;
        if (double.Min(chord.Length, LastChord.Length) > Parameters.MinCourseSpeed * open.Seconds)
        {
            var angle = double.Atan2(LastChord.Cross(chord).Z, LastChord.Dot(chord));
            sums = sums.With(new((LastTurn + open.Turn) / 2, angle, open.Seconds, 0));
        }
        return new(end, 0, 0, chord, open.Turn, sums);
    }
}
