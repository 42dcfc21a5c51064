using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse;

/// <summary>
/// Brings a posterior near the nonlinear optimum where one linearised step has not. It first relinearises only what the
/// change has reached, and turns to damped iterations over the whole map if that does not converge.
/// </summary>
internal sealed class MapSettling(SlamState state)
{
    /// <summary>In the newest pose's own sigmas: how far what linearising leaves out may displace it.</summary>
    private const double UsualTolerance = 0.1;

    /// <summary>For a retraction, after which the answer should be what it was before the factor came.</summary>
    private const double CloseTolerance = 0.01;

    /// <summary>
    /// In a factor's sigmas: a map with a larger linearisation error needs more work, though the answer may not.
    /// </summary>
    public const double MaxFactorError = 1;

    /// <summary>A change below this, in metres or radians, is not followed further.</summary>
    private const double WildfireThreshold = 1e-3;

    /// <summary>In metres or radians: a variable that is nearer its point than this adds next to no error.</summary>
    public const double CloseThreshold = 0.01;

    public const int LocalIterations = 5;

    private const int IterationsBetweenSteps = 2;

    /// <summary>
    /// Variables times iterations over the whole map, for one answer; and the iterations that any map gets.
    /// </summary>
    private const int MaxWork = 2_000_000, MinIterations = 5;

    // The last iteration moves the map by less than a twentieth of a sigma, or its cost by a millionth.
    private static readonly MinimizeOptions MapOptions =
        new() { MaxIterations = 100, AbsoluteTolerance = 1e-3, RelativeTolerance = 1e-6 };

    private readonly HashSet<Key> moved = [];
    private Belief belief = state.Belief;
    private LinearizationError error;
    private Variable[] due = [];
    private bool isChecked;

    private double Tolerance => ToleranceOf(state);

    public int Iterations { get; private set; }

    /// <summary>A lag is cheap to solve again, and what it leaves out is soon fixed for good in a marginal.</summary>
    public static double ToleranceOf(SlamState state) =>
        state.Options.Retain.Steps is null ? UsualTolerance : UsualTolerance / 4;

    /// <summary>Every variable near the optimum, for a reader. The belief stays as it is.</summary>
    public static Optimum SolveMap(Belief belief, CancellationToken cancellation)
    {
        Factor[] factors = [.. belief.Factors];
        var start = Cheapest(factors, belief.Solve(), PointsOf(belief));
        return LevenbergMarquardt.MinimizeWith(MapOptions with { StartsNear = true }, factors, start, cancellation);
    }

    /// <summary>The variables that changes since the last sweep have reached, and that are off their points.</summary>
    public static Variable[] OffTheirPoints(Belief belief, Key newest) =>
        LinearizationCheck.Moved(belief.AsTree(newest), WildfireThreshold, CloseThreshold);

    /// <summary>A first iteration, for an answer that is not worth checking.</summary>
    public void RelinearizeUnchecked() => TryRelinearize(OffTheirPoints(belief, state.PoseKey));

    /// <param name="before">
    /// The belief before the change: the start to fall back on if the iterations have gone astray.
    /// </param>
    /// <param name="closely">Go on past what is needed, while that is cheap.</param>
    /// <returns>False if the effort ran out first.</returns>
    public bool SettleAnswer(Belief before, bool closely)
    {
        if (!isChecked)
            Check();
        var aim = closely ? CloseTolerance : Tolerance;
        while (Iterations < LocalIterations && !error.IsWithin(aim))
            if (!TryRelinearize(due))
                break;
        return error.IsWithin(Tolerance) || SettleWholeMap(before);
    }

    /// <summary>Goes on with the rest of the map, between steps, for as long as that helps.</summary>
    public void RelinearizeBetweenSteps()
    {
        Check();
        for (var round = 0; round < IterationsBetweenSteps && error.MaxFactorError > MaxFactorError; round++)
        {
            var last = belief;
            var lastError = error;
            if (TryRelinearize(due) && error.MaxFactorError < lastError.MaxFactorError)
                continue;
            belief = last;
            error = lastError;
            break;
        }
    }

    public SlamState Result()
    {
        Variable[] points = [.. moved.Select(key => new Variable(key, belief.PointOf(key)))];
        var isFarOff = error.MaxFactorError is > MaxFactorError or double.NaN;
        return state.Relinearized(belief, points, needsRelinearization: isFarOff);
    }

    private static Dictionary<Key, Value> PointsOf(Belief belief)
    {
        Dictionary<Key, Value> points = [];
        foreach (var (key, point) in belief.Variables)
            points.Add(key, point);
        return points;
    }

    private static IReadOnlyDictionary<Key, Value> Cheapest(
        Factor[] factors, params IReadOnlyDictionary<Key, Value>[] starts)
    {
        return starts.MinBy(CostAt)!;

        double CostAt(IReadOnlyDictionary<Key, Value> start)
        {
            var cost = LevenbergMarquardt.Cost(factors, start);
            return double.IsNaN(cost) ? double.PositiveInfinity : cost;
        }
    }

    /// <summary>
    /// The first iteration takes only the worst variables, which is often enough. Later ones take all that have moved.
    /// </summary>
    private void Check()
    {
        var offset = Iterations == 0 ? state.Options.RelinearizeThreshold : WildfireThreshold;
        var limits = new RelinearizationLimits(offset, Tolerance);
        error = LinearizationCheck.OfChanges(belief.AsTree(state.PoseKey), WildfireThreshold, limits, out due);
        isChecked = true;
    }

    private bool SettleWholeMap(Belief before)
    {
        Factor[] factors = [.. belief.Factors];
        var earlier = before.Solve();
        var unchanged = state.Belief.Variables.ToDictionary(
            first => first.Key, first => earlier.GetValueOrDefault(first.Key, first.Value));
        var allowed = int.Min(state.Options.MaxSettleIterations, int.Max(MinIterations, MaxWork / unchanged.Count));
        var start = Cheapest(factors, belief.Solve(), state.Belief.Solve(), unchanged);
        var optimum = LevenbergMarquardt.MinimizeWith(MapOptions with { MaxIterations = allowed }, factors, start);
        Iterations += optimum.Iterations;
        if (TryRelinearize([.. optimum.Values.Select(entry => new Variable(entry.Key, entry.Value))]))
            return optimum.Converged ? error.PoseOffset <= Tolerance : error.IsWithin(Tolerance);
        belief = state.Belief;
        return false;
    }

    private bool TryRelinearize(Variable[] variables)
    {
        Iterations++;
        try
        {
            var next = belief.Apply(new() { NewPoints = variables, Last = [[state.PoseKey]] });
            if (!next.Estimate(state.PoseKey).IsFinite)
                return false;
            belief = next;
        }
        catch (UnsolvableException)
        {
            return false;
        }
        moved.UnionWith(variables.Select(variable => variable.Key));
        Check();
        return true;
    }
}
