using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>
/// Whether an IMU has lately read the same, but for its noise: the robot stands, or cruises. That shows it nothing of
/// its heading. It rests on the samples alone, so it does not depend on which fixes have come.
/// </summary>
/// <param name="Recent">The mean readings of about the last second.</param>
/// <param name="Usual">Those of a few seconds.</param>
/// <param name="Observed">For how many seconds there have been samples.</param>
/// <param name="Quiet">For how many the two means have agreed.</param>
/// <param name="Moving">For how many the robot has not been steady.</param>
internal readonly record struct StationaryDetector(
    MeanReadings Recent, MeanReadings Usual, double Observed, double Quiet, double Moving)
{
    // In χ², of six numbers: what noise alone gives about once a day.
    private const double MaxChiSquared = 33;

    public bool IsSteady => Quiet >= Parameters.MinQuiet;

    private static InertialParameters Parameters => InertialParameters.Default;

    public StationaryDetector After(ImuInterval interval, Imu imu)
    {
        var seconds = interval.Seconds;
        var observed = Observed + interval.Seconds;
        var mean = MeanReadings.Of(interval.Samples);
        var recent = Towards(Recent, Parameters.RecentMemory);
        var usual = Towards(Usual, Parameters.UsualMemory);

        // The recent mean is as noisy as a plain one over so many seconds.
        var span = seconds * (2 / WeightOf(Parameters.RecentMemory) - 1);
        var gyro = (recent.Gyro - usual.Gyro).Length / imu.GyroNoise;
        var accel = (recent.Accel - usual.Accel).Length / imu.AccelNoise;
        var meansAgree = span * (gyro * gyro + accel * accel) < MaxChiSquared;
        var quiet = interval.LongestGap == 0 && meansAgree ? Quiet + seconds : 0;
        return new(recent, usual, observed, quiet, quiet >= Parameters.MinQuiet ? 0 : Moving + seconds);

        double WeightOf(double memory) => double.Max(1 - double.Exp(-seconds / memory), seconds / observed);

        MeanReadings Towards(in MeanReadings old, double memory) =>
            new(
                old.Gyro + WeightOf(memory) * (mean.Gyro - old.Gyro),
                old.Accel + WeightOf(memory) * (mean.Accel - old.Accel));
    }
}
