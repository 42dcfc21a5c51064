using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>A change that begins at a step, as well as it fits.</summary>
/// <param name="Gain">By how much it lowers χ².</param>
/// <param name="Along">For a ramp: by what share of its count the robot goes further than was assumed.</param>
/// <param name="Across">The same to its left, which a wrong heading gives.</param>
internal readonly record struct ProgressChange(int Step, double Gain, double Along, double Across);

/// <summary>
/// The generalised likelihood ratio test of Willsky and Jones, on a window of counts. A Kalman filter follows the
/// fixes' and ranges' offset from the wheels' path. A change of the robot's progress leaves a ramp in that offset, and
/// a receiver that jumps leaves a step; each is fitted to the innovations, from every onset.
/// </summary>
internal sealed class ProgressFit
{
    // In metres: the first offset's sigma, and a jump's.
    private const double AnyOffset = 1000;

    // Of a count: the sigmas of a ramp along and across it, and how much a spinning wheel's progress varies.
    private const double AlongSigma = 3, AcrossSigma = 0.5, SpinNoise = 0.25;

    // In χ²: noise alone often gains less, so the onset of such a ramp does not matter.
    private const double MinRefinedGain = 9;

    private readonly WheelWindow window;
    private readonly List<Innovation> innovations;

    /// <param name="spin">The wheels are assumed to grip outside it.</param>
    /// <param name="near">About where the robot is.</param>
    /// <param name="wanders">Whether the rows' error is taken to walk, by as much as their sigma.</param>
    public ProgressFit(WheelWindow window, Spin? spin, Point3 near, bool wanders = false)
    {
        this.window = window;
        innovations = new(window.Counts.Sum(count => count.Rows.Length));
        var position = near;
        var covariance = AnyOffset * AnyOffset * Matrix3.Identity;
        for (var step = window.First; step < window.End; step++)
        {
            var count = window[step]!;
            var spins = step >= spin?.Since;
            var moved = spins ? spin!.Value.Share * count.Moved : count.Moved;
            var sigma = spins ? double.Hypot(count.Sigma, SpinNoise * count.Metres) : count.Sigma;
            position += moved;
            covariance += (sigma * sigma + (wanders ? WanderOver(count) : 0)) * Matrix3.Identity;
            foreach (var row in count.Rows)
            {
                var spread = covariance * row.Slope;
                var variance = 1 + row.Slope.Dot(spread);
                var error = row.Value - row.Slope.Dot(position - row.Early * moved);
                var weight = 1 / double.Sqrt(variance);
                innovations.Add(new(step, row, 1 / variance * spread, weight, weight * error));
                position += error / variance * spread;
                covariance += -1 / variance * Matrix3.Outer(spread);
                ChiSquared += error * error / variance;
            }
        }
    }

    private double ChiSquared { get; }

    /// <summary>In sigmas: how far the newest step's measurements are behind the wheels.</summary>
    public double Lag()
    {
        double sum = 0, squares = 0;
        for (var at = innovations.Count - 1; at >= 0 && innovations[at].Step == innovations[^1].Step; at--)
        {
            var along = innovations[at].Row.Slope.Dot(window[innovations[at].Step]!.Moved);
            sum -= along * innovations[at].Whitened;
            squares += along * along;
        }
        return squares > 0 ? sum / double.Sqrt(squares) : 0;
    }

    /// <summary>The variance of the rows from one fix to the next, over what they state.</summary>
    public double Scatter()
    {
        const int RowsOfFix = 2;
        var sum = 0.0;
        for (var at = RowsOfFix; at < innovations.Count; at++)
            sum += double.Pow(innovations[at].Whitened - innovations[at - RowsOfFix].Whitened, 2) / 2;
        return sum / int.Max(1, innovations.Count - RowsOfFix);
    }

    /// <summary>By how much the rows' variance must be widened to fit, even with a change; at least 1.</summary>
    public double MisfitWith(ProgressChange change) =>
        double.Max(1, (ChiSquared - change.Gain) / int.Max(1, innovations.Count - 4));

    public ProgressChange RampFrom(int onset) => Fit(onset, isRamp: true);

    /// <summary>A ramp's gain varies smoothly with its onset, so older onsets are first tried further apart.</summary>
    public ProgressChange BestRamp(int earliest)
    {
        var best = RampFrom(earliest);
        for (var onset = window.End - 1; onset > earliest; onset -= StrideAt(onset))
        {
            var ramp = RampFrom(onset);
            if (ramp.Gain > best.Gain)
                best = ramp;
        }
        if (best.Gain < MinRefinedGain)
            return best;
        var stride = StrideAt(best.Step);
        return Best(int.Max(earliest, best.Step - stride), int.Min(window.End, best.Step + stride + 1), isRamp: true);

        int StrideAt(int onset) => 1 + (window.End - onset) / 4;
    }

    public ProgressChange BestJump() => Best(window.First, window.End, isRamp: false);

    /// <summary>In m², going by the sigma of the latest row.</summary>
    private double WanderOver(WheelCount count)
    {
        var weight = innovations.Count > 0 ? innovations[^1].Row.Slope.Length : 0;
        return weight > 0 ? count.Seconds / SpinParameters.Default.WanderTime / (weight * weight) : 0;
    }

    private ProgressChange Best(int earliest, int end, bool isRamp)
    {
        var best = Fit(earliest, isRamp);
        for (var onset = earliest + 1; onset < end; onset++)
        {
            var change = Fit(onset, isRamp);
            if (change.Gain > best.Gain)
                best = change;
        }
        return best;
    }

    /// <summary>Least squares on a change's two signatures, each taken through the same filter as the rows.</summary>
    private ProgressChange Fit(int onset, bool isRamp)
    {
        var along = new Signature();
        var across = new Signature();
        along.Squares = double.Pow(isRamp ? AlongSigma : AnyOffset, -2);
        across.Squares = double.Pow(isRamp ? AcrossSigma : AnyOffset, -2);
        var shared = 0.0;
        Point3 counted = default;
        var next = onset;
        foreach (var innovation in innovations)
        {
            if (innovation.Step < onset)
                continue;
            while (next <= innovation.Step)
                counted += window[next++]!.Moved;
            var offset = isRamp ? counted - innovation.Row.Early * window[innovation.Step]!.Moved : new(1, 0, 0);
            shared += along.Take(innovation, offset) * across.Take(innovation, new(-offset.Y, offset.X, 0));
        }
        var determinant = along.Squares * across.Squares - shared * shared;
        var first = (across.Squares * along.Products - shared * across.Products) / determinant;
        var second = (along.Squares * across.Products - shared * along.Products) / determinant;
        return new(onset, first * along.Products + second * across.Products, first, second);
    }

    /// <param name="Weight">One over the innovation's sigma.</param>
    private readonly record struct Innovation(int Step, PositionRow Row, Point3 Gain, double Weight, double Whitened);

    /// <summary>What a change of unit size leaves in the innovations.</summary>
    private struct Signature
    {
        private Point3 followed;

        public double Squares { get; set; }

        public double Products { get; private set; }

        public double Take(in Innovation innovation, Point3 offset)
        {
            var error = innovation.Row.Slope.Dot(offset - followed);
            followed += error * innovation.Gain;
            var whitened = innovation.Weight * error;
            Squares += whitened * whitened;
            Products += whitened * innovation.Whitened;
            return whitened;
        }
    }
}
