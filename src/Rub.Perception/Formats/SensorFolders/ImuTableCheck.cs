using Rub.Math.Navigation;
using Rub.Perception.FrontEnds.Inertial;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>Looks at a whole IMU table, in one pass, for wrong units and gaps.</summary>
internal sealed class ImuTableCheck(Imu imu)
{
    // In seconds. Over so long, a robot's specific force adds up to about gravity's,
    // if the gyro has followed its turns.
    private const double Window = 5;

    // Of gravity: less than the first is left by a gyro that has tumbled, and more than the second by one that has not.
    private const double Tumbled = 0.6, Upright = 0.9;

    // In rad/s: no robot turns so fast for most of a run, but for one that is made to spin.
    private const double Spinning = 3;

    private readonly List<ImuSample> window = [];
    private (int Count, int Line, double Longest) gaps;
    private int count, slow, fast, windows, inDegrees;
    private double first, last, forceSum, meanForceSum;

    /// <summary>In rad/s, as the mean of a few seconds.</summary>
    public double FastestTurn { get; private set; }

    public void Add(ImuReading reading)
    {
        var sample = reading.Sample;
        if (count == 0)
            first = sample.Time;
        else
            NotePeriod(sample.Time - last, reading.Line);
        count++;
        if (sample.Rate.Length > Spinning)
            fast++;
        last = sample.Time;
        forceSum += sample.Force.Length;

        window.Add(sample);
        if (sample.Time - window[0].Time >= Window || window.Count == Limits.ImuSamples)
            CloseWindow();
    }

    /// <summary>Call it after the last sample.</summary>
    /// <returns>Why the samples cannot be used; null if they can.</returns>
    public string? FindFault()
    {
        CloseWindow();
        if (2 * slow > count)
            return ImuFaults.OfPeriod((last - first) / (count - 1));
        if (ImuFaults.OfForce(forceSum / count, meanForceSum / forceSum, imu.Gravity) is { } fault)
            return fault;
        return 4 * inDegrees > windows
            ? $"the gyro turns the IMU over where the accelerometer shows that it stays upright; {ImuFaults.InDegrees}"
            : null;
    }

    public void Report(string path, LogProblems problems)
    {
        if (FindFault() is { } fault)
        {
            problems.Fatal(new($"{path}: {fault}"));
            return;
        }
        if (2 * fast > count)
            problems.WarnOfFile(
                path, $"the gyro reads more than {Spinning} for most of the run; {ImuFaults.InDegrees}");
        if (gaps.Count > 0)
            problems.Warn(new SourceLine(path, gaps.Line), $"a gap of {gaps.Longest:G3} s in the IMU ends here"
                + (gaps.Count > 1 ? $", the longest of {gaps.Count:N0}" : "")
                + "; the motion across a gap is only guessed");
    }

    private void NotePeriod(double period, int line)
    {
        if (period > ImuInterval.LongestPause)
            gaps = (gaps.Count + 1, period > gaps.Longest ? line : gaps.Line, double.Max(period, gaps.Longest));
        if (ImuFaults.OfPeriod(period) is not null)
            slow++;
    }

    private void CloseWindow()
    {
        if (window.Count == 0)
            return;
        var mean = MeanReadings.Of([.. window]);
        meanForceSum += window.Count * mean.Accel.Length;
        if (window[^1].Time - window[0].Time >= Window)
        {
            windows++;
            FastestTurn = double.Max(FastestTurn, mean.Gyro.Length);
            if (FractionOfGravity(1) < Tumbled && FractionOfGravity(double.Pi / 180) > Upright)
                inDegrees++;
        }
        window.Clear();
    }

    private double FractionOfGravity(double scale)
    {
        var interval = new ImuInterval(
            window[0].Time, window[^1].Time, [.. window.Select(one => one with { Rate = scale * one.Rate })]);
        return new Preintegration(interval, default).Delta.Velocity.Length / (imu.Gravity * interval.Seconds);
    }
}
