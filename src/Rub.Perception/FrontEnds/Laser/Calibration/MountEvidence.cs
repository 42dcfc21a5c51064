using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>
/// How badly each way to mount a laser explains the motions that it and the wheels have shown: every 15°, mirrored
/// or not. Driving tells the directions apart, and turning tells a mirror image.
/// </summary>
/// <param name="Costs">For each of <see cref="Hypotheses"/>; that of the one in use is 0.</param>
/// <param name="Refuted">A bit for each that has been well behind the one in use.</param>
internal sealed record MountEvidence(ImmutableArray<double> Costs, ulong Refuted)
{
    private const int Directions = 24;

    // A cost grows with the logarithm of χ², so that no single slip of the wheels decides.
    // A leg costs a wrong hypothesis 3 to 4.
    private const double ChiSquaredScale = 4;

    // The lead of a hypothesis that nothing has spoken against, of any other, and of one that needs no more tests.
    private const double FirstLead = 1.5, SecondLead = 5, FinalLead = 10;

    // Lasers are mostly the right way up and at right angles, which decides while the motion does not.
    private const double CostOfMirror = 0.5, CostOfSlant = 1;

    public static ImmutableArray<MountError> Hypotheses { get; } =
    [
        .. Enumerable.Range(0, 2 * Directions)
            .Select(at => new MountError(Angle.Wrap(at % Directions * double.Tau / Directions), at >= Directions)),
    ];

    public static MountEvidence None { get; } = new([.. new double[2 * Directions]], 0);

    /// <param name="chiSquared">Of a leg, for a hypothesis.</param>
    public MountEvidence After(Func<MountError, double> chiSquared, int inUse)
    {
        var ofOwn = CostOf(inUse);
        // A laser that is wrong may be mended, and must then be believed again soon. One that has proved to be as it
        // says stays so, since some wheels count reversing as driving on.
        var beaten = Hypotheses[inUse] == MountError.None ? double.PositiveInfinity : FinalLead;
        var costs = Costs.Select((cost, at) => cost + CostOf(at) - ofOwn);
        return With(costs.Select(cost => cost < FinalLead ? cost : beaten));

        double CostOf(int at) => double.Log(1 + chiSquared(Hypotheses[at]) / ChiSquaredScale);
    }

    /// <summary>With the costs counted from that of another hypothesis.</summary>
    public MountEvidence For(int inUse) => With(Costs.Select(cost => cost - Costs[inUse]));

    public bool WasRefuted(int hypothesis) => (Refuted >> hypothesis & 1) != 0;

    /// <param name="mayBeQuick">A change of mind costs nothing, as long as no leg has spoken against the rival.</param>
    /// <returns>The hypothesis to use instead; null if there is none.</returns>
    public int? Winner(int inUse, bool mayBeQuick)
    {
        var best = Enumerable.Range(0, Costs.Length).MinBy(at => Costs[at] + CostOfOddity(at));
        var lead = mayBeQuick && !WasRefuted(best) ? FirstLead : SecondLead;
        return AreRivals(best, inUse) && Costs[best] < -lead ? best : null;
    }

    public bool Confirms(int inUse) =>
        Enumerable.Range(0, Costs.Length).All(at => !AreRivals(at, inUse) || Costs[at] >= FinalLead);

    /// <summary>Whether only a mirror image is left, which no further straight can tell apart.</summary>
    public bool KnowsDirection(int inUse)
    {
        var first = inUse - inUse % Directions;
        for (var at = first; at < first + Directions; at++)
            if (Costs[at] < FinalLead && AreRivals(at, inUse))
                return false;
        return true;
    }

    private static double CostOfOddity(int at) =>
        (Hypotheses[at].IsMirrored ? CostOfMirror : 0) + (at % (Directions / 4) == 0 ? 0 : CostOfSlant);

    /// <summary>Neighbouring directions are not: the calibration of the laser's yaw covers what lies between.</summary>
    private static bool AreRivals(int one, int other) =>
        Hypotheses[one].IsMirrored != Hypotheses[other].IsMirrored
        || double.Abs(Angle.Wrap(Hypotheses[one].Yaw - Hypotheses[other].Yaw)) > 1.5 * double.Tau / Directions;

    private MountEvidence With(IEnumerable<double> costs)
    {
        ImmutableArray<double> all = [.. costs];
        var refuted = Refuted;
        for (var at = 0; at < all.Length; at++)
            if (all[at] > FirstLead)
                refuted |= 1UL << at;
        return new(all, refuted);
    }
}
