using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Retaining;

namespace Rub.Math.Reuse.Judging;

/// <summary>Hears the rejected factors against a belief.</summary>
internal sealed class Hearing
{
    // In doubt: a rejected factor below the first is heard by every review, and below the second when the belief has changed.
    private const double StaysOpen = 1.5, Reopens = 100;

    private const int MaxHopeful = 400, LeastAppellants = 3;

    private readonly BayesTree tree;
    private readonly Past past;
    private readonly Gates gates;

    // Most false closures can be told by these alone. Null if none is rejected, or if there are several runs, which may lie anyhow.
    private readonly IReadOnlyDictionary<Key, Value>? values;

    // In the order of their newest poses.
    private readonly NumberedFactor[] rejected;
    private readonly List<(NumberedFactor Factor, double Doubt, double DoubtInCrowd)> hopeful = [];
    private List<NumberedFactor> appellants = [];

    public Hearing(SlamState state, Reviewer reviewer, BayesTree tree)
    {
        (this.tree, past, gates) = (tree, state.Past, state.Docket.Gates);
        rejected = [.. state.Docket.Rejected.Select(entry => new NumberedFactor(entry.Key, entry.Value))
            .OrderBy(one => one.Factor.NewestStep)];
        values = Array.Exists(rejected, one => one.Factor is RelativePoseFactor) && IsOneRun(state) ? tree.Solve() : null;

        // All are heard again whenever the evidence has doubled.
        var evidence = Reviewer.EvidenceIn(state);
        var isWhole = evidence >= 2 * reviewer.WhollyThrough;
        var limit = isWhole ? double.PositiveInfinity : reviewer.HasReversed ? Reopens : StaysOpen;
        var heard = isWhole ? ImmutableDictionary.CreateBuilder<long, double>() : reviewer.Heard.ToBuilder();
        foreach (var (at, (number, _)) in rejected.Index())
            if (heard.GetValueOrDefault(number) <= limit && reviewer.MayReverse(number))
                heard[number] = Hear(at, reviewer.Appealed);
        Reviewer = reviewer with { Heard = heard.ToImmutable(), WhollyThrough = isWhole ? evidence : reviewer.WhollyThrough };
    }

    /// <summary>With what has been heard.</summary>
    public Reviewer Reviewer { get; }

    /// <summary>
    /// The largest crowd that the belief has no room for, though it does not look like chance, and that has not appealed before.
    /// </summary>
    public IReadOnlyList<NumberedFactor> Appellants => appellants;

    /// <summary>The strongest bundles that the belief would allow.</summary>
    public List<Bundle> Challengers()
    {
        var likeliest = hopeful.OrderBy(one => one.DoubtInCrowd).Take(MaxHopeful).OrderBy(one => one.Doubt).Select(one => one.Factor);
        return [.. Bundles.Agreeing(likeliest, tree, past, gates).OrderByDescending(bundle => bundle.Worth).Take(Review.MaxBundles)];
    }

    private static bool IsOneRun(SlamState state) =>
        state.Belief.Factors.OfType<RelativePoseFactor>().Where(link => !link.IsJudged && int.Abs(link.To.Index - link.From.Index) == 1)
            .DistinctBy(link => int.Max(link.From.Index, link.To.Index)).Count() >= state.Step;

    /// <returns>Its doubt, if all of its neighbours agreed with it.</returns>
    private double Hear(int at, ImmutableHashSet<long> appealed)
    {
        var (one, crowd) = (rejected[at], CrowdAt(at));
        var claim = new Claim(one.Factor, Bundles.WorthOf(crowd));
        if (values is not null
            && claim.Doubt(new(0, 0, new Coincidence(one.Factor, tree, past).ChanceAt(values)), gates) is > 1 and var least)
            return least;
        var surprise = Innovations.Of(tree, past, one.Factor).SurpriseOf(0);
        var doubt = claim.Doubt(surprise, gates);
        if (doubt < 1)
            hopeful.Add((one, gates.Doubt(one.Factor, surprise), doubt));
        else if (crowd.Count > appellants.Count && !appealed.Contains(one.Number)
            && claim.Doubt(surprise with { ChiSquared = 0 }, gates) < 1)
        {
            crowd.RemoveAll(other => appealed.Contains(other.Number));
            appellants = crowd.Count >= int.Max(LeastAppellants, appellants.Count + 1) ? crowd : appellants;
        }
        return doubt;
    }

    /// <summary>A rejected factor, and then its neighbours.</summary>
    private List<NumberedFactor> CrowdAt(int at)
    {
        List<NumberedFactor> crowd = [rejected[at]];
        var step = rejected[at].Factor.NewestStep;
        foreach (var direction in (int[])[-1, 1])
            for (var other = at + direction; other >= 0 && other < rejected.Length; other += direction)
            {
                if (int.Abs(rejected[other].Factor.NewestStep - step) > Bundles.Reach)
                    break;
                if (Bundles.AreNeighbours(rejected[at].Factor, rejected[other].Factor))
                    crowd.Add(rejected[other]);
            }
        return crowd;
    }
}
