using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>Wheels that count more than the robot moves, as fixes or ranges show.</summary>
/// <param name="Since">The step that the first such count leads to.</param>
/// <param name="Share">The part of each count that the robot makes.</param>
internal readonly record struct Spin(int Since, double Share);

/// <summary>Decides when wheels begin to spin, and when they grip again.</summary>
internal static class SpinDetector
{
    /// <summary>Of its count: a robot that makes more does not spin.</summary>
    public const double MaxShare = 0.75;

    // In χ²: what a spin must gain, what it must gain beyond a jump of the fixes, and what its end must gain.
    private const double SpinGain = 25, OverJump = 9, GripGain = 12;

    // In sigmas. Spinning wheels leave the newest fix further behind, so most steps need no search.
    private const double MinLag = 1.5;

    // Fixes that scatter far less than they state have been smoothed, and their error wanders instead.
    private const double MinScatter = 0.3;

    // A window that fits worse holds a false fix or a jump, so its later half is tried, down to so many steps.
    private const double MaxMisfit = 2;
    private const int MinSteps = 6;

    /// <param name="maxShare">Less than <see cref="MaxShare"/> while a wrong scale could explain as much.</param>
    /// <returns>Null if the wheels grip.</returns>
    public static Spin? FindSpin(WheelWindow window, Point3 near, double maxShare)
    {
        var fit = new ProgressFit(window, null, near);
        if (fit.Lag() < MinLag)
            return null;
        while (true)
        {
            if (fit.Scatter() < MinScatter)
                fit = new(window, null, near, wanders: true);
            var ramp = fit.BestRamp(window.First);
            var misfit = fit.MisfitWith(ramp);
            // A wrong heading turns the motion, but does not shorten it.
            var isSlow = double.Hypot(1 + ramp.Along, ramp.Across) < maxShare;
            if (isSlow && ramp.Gain > SpinGain * misfit && ramp.Gain > fit.BestJump().Gain + OverJump * misfit)
                return new(ramp.Step, double.Max(0, 1 + ramp.Along));
            if (misfit < MaxMisfit || window.Counts.Length < 2 * MinSteps)
                return null;
            window = window.From(window.End - window.Counts.Length / 2);
            fit = new(window, null, near);
        }
    }

    /// <param name="refitted">The spin, with the share that fits it now.</param>
    /// <returns>The step from which the wheels have gripped; null if they still spin.</returns>
    public static int? FindGrip(WheelWindow window, Spin spin, Point3 near, out Spin refitted)
    {
        // The count before the spin brings the position that it began from.
        window = window.From(spin.Since - 1);
        var first = int.Max(spin.Since, window.First);
        var fit = new ProgressFit(window, spin, near);
        refitted = spin with { Share = double.Clamp(spin.Share + fit.RampFrom(first).Along, 0, MaxShare) };
        var ramp = fit.BestRamp(first);
        var isFast = double.Hypot(spin.Share + ramp.Along, ramp.Across) > MaxShare;
        var isClear = ramp.Gain > GripGain * fit.MisfitWith(ramp) || refitted.Share == MaxShare;
        return isFast && isClear ? ramp.Step : null;
    }
}
