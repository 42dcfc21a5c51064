namespace Rub.Perception.Formats.Carmen;

/// <summary>The laser of FLASER lines, which state neither angles nor limits. A log's PARAM lines may.</summary>
/// <param name="Resolution">In degrees; 0 if it is not stated.</param>
/// <param name="Largest">In metres; 0 if it is not stated.</param>
internal sealed record CarmenLaser(double Resolution = 0, double Largest = 0)
{
    // In metres: this and more is no return.
    private const double NoReturn = 50;

    // A SICK LMS sweeps one of these, in degrees. Only the narrow sweep has steps of a quarter of a degree.
    private const double Wide = 180, Narrow = 100, FinestStep = 0.25;

    /// <summary>Ranges are written to the centimetre, so one at a limit of 4.094 reads 4.09.</summary>
    public static double MaxRangeOf(double stated) =>
        stated is > 0 and < NoReturn ? double.Min(stated, double.Round(stated - 1e-6, 2)) : NoReturn;

    public CarmenLaser With(ReadOnlySpan<char> parameter, double value) => parameter switch
    {
        "laser_front_laser_resolution" => this with { Resolution = value },
        "robot_front_laser_max" => this with { Largest = value },
        _ => this,
    };

    public LaserScan ScanOf(ImmutableArray<float> ranges)
    {
        // An even number of beams leaves the last one out.
        var steps = ranges.Length % 2 == 0 ? ranges.Length : ranges.Length - 1;
        var isNarrow = steps * FinestStep == Narrow || steps * Resolution == Narrow;
        var sweep = (isNarrow ? Narrow : Wide) / 180 * double.Pi;
        return new(-sweep / 2, sweep / int.Max(1, steps), 0, MaxRangeOf(Largest), ranges);
    }
}
