using Rub.Math.Navigation;
using Rub.Perception.FrontEnds.Inertial;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>Looks at a whole IMU table, in one pass, for wrong units of time or force, and for gaps.</summary>
internal sealed class ImuTableCheck(Imu imu)
{
    // In seconds: the force is averaged over so long, within which a robot keeps about the same side up.
    private const double Window = 5;

    private readonly List<ImuSample> window = [];
    private (int Count, int Line, double Longest) gaps;
    private int count, slow;
    private double first, last, forceSum, meanForceSum;

    public void Add(ImuReading reading)
    {
        var sample = reading.Sample;
        if (count == 0)
            first = sample.Time;
        else
            NotePeriod(sample.Time - last, reading.Line);
        count++;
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
        return ImuFaults.OfForce(forceSum / count, meanForceSum / forceSum, imu.Gravity);
    }

    public void Report(string path, LogProblems problems)
    {
        if (FindFault() is { } fault)
        {
            problems.Fatal(new($"{path}: {fault}"));
            return;
        }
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
        meanForceSum += window.Count * MeanReadings.Of([.. window]).Accel.Length;
        window.Clear();
    }
}
