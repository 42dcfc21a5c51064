using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Judging;

/// <summary>
/// Reverses verdicts by later evidence. It sets aside the accepted factors that could be wrong, hears the rejected ones against
/// the rest of the belief, and lets both sides contest. All of that is linear; only a reversal is made in full.
/// </summary>
internal sealed class Review
{
    /// <summary>Of each kind, so many contest at once.</summary>
    public const int MaxBundles = 40;

    private const int MostRows = 256;

    // In single factors: what a reversal must gain, for each time that one of its factors has been reversed.
    private const double Margin = 0.1;

    // Alone, so many confirmations are worth a record in the journal.
    private const int ConfirmedWorthARuling = 256;

    private readonly SlamState state;
    private readonly Gates gates;
    private readonly BayesTree tree;
    private Reviewer reviewer;

    private Review(SlamState state, Reviewer reviewer) =>
        (this.state, this.reviewer, gates, tree) = (state, reviewer, state.Docket.Gates, state.Belief.AsTree(state.PoseKey));

    public static Reviewed Of(SlamState state, Reviewer reviewer)
    {
        var review = new Review(state, reviewer);
        try
        {
            var result = review.Decide() is { } ruling ? review.Make(ruling) : null;
            return new(review.reviewer.Past(state) with { HasReversed = result?.Ruling.Reverses == true }, result);
        }
        catch (UnsolvableException)
        {
            // The map has no solution without what is in doubt, or with the other verdicts; so these stand.
            return new(review.reviewer.Past(state), null);
        }
    }

    private Ruling? Decide()
    {
        var suspects = FindSuspects();
        var rest = suspects.SetAside();
        var hearing = new Hearing(state, reviewer, rest);
        reviewer = hearing.Reviewer;
        if (Reversal(suspects, hearing.Challengers(), rest) is { } ruling)
            return ruling;
        // One appeal does not lead to the next, or a host of false closures would keep the reviews going.
        if (hearing.Appellants is [var first, ..] appellants && reviewer.HasNews(state))
            reviewer = reviewer with
            {
                Accused = Suspects.Opposing(first.Factor, tree, gates),
                Appealed = reviewer.Appealed.Union(appellants.Select(one => one.Number)),
                Heard = reviewer.Heard.RemoveRange(appellants.Select(one => one.Number)),
            };
        return reviewer.Confirmed.Count >= ConfirmedWorthARuling ? new() { Confirmed = [.. reviewer.Confirmed] } : null;
    }

    private Suspects FindSuspects()
    {
        var suspects = new Suspects(tree, gates);
        var unconfirmed = state.Docket.Unconfirmed.Reverse().Where(id => !reviewer.Confirmed.Contains(id));
        var passedOver = suspects.AddBundlesOf(unconfirmed, mustBeWhole: false);
        suspects.AddSingly(suspects.AddBundlesOf(reviewer.Accused, mustBeWhole: true));
        suspects.AddStrained();
        reviewer = reviewer with { Confirmed = reviewer.Confirmed.Union(passedOver), Accused = [] };
        return suspects;
    }

    private Ruling? Reversal(Suspects suspects, List<Bundle> challengers, BayesTree rest)
    {
        var size = PartSize([.. suspects.Found, .. challengers]);
        BundlePart[] held =
            [.. suspects.Found.SelectMany(bundle => bundle.Parts(suspects.IsInertialFix(bundle.Members[0].Factor) ? 1 : size))];
        BundlePart[] parts = [.. held, .. challengers.SelectMany(bundle => bundle.Parts(size))];
        if (parts.Length == 0)
            return null;
        var claims = Array.ConvertAll(parts, part => part.Claim);
        var contest = new Contest(Innovations.Of(rest, state.Past, Array.ConvertAll(claims, claim => claim.Factor)), claims, gates);
        var best = contest.Best();

        // A bundle cannot bear itself out: the first of its parts to be taken shows whether others did.
        var bold = best.Taken.Where(taken => taken.Value.IsBold).Select(taken => parts[taken.Key].Whole).ToHashSet();
        var borneOut = IdsIn(best.Taken.Keys.Where(at => at < held.Length && !bold.Contains(parts[at].Whole)));
        reviewer = reviewer with { Confirmed = reviewer.Confirmed.Union(borneOut.Intersect(state.Docket.Unconfirmed)) };

        int[] changed = [.. Enumerable.Range(0, parts.Length).Where(at => best.Taken.ContainsKey(at) != at < held.Length)];
        if (changed.Length == 0)
            return null;
        var reversals = IdsIn(changed).Max(id => reviewer.Reversals.GetValueOrDefault(id.Number));
        var standing = contest.Among(held.Length);
        if (standing.Taken.Count == held.Length && best.Score - standing.Score < Margin * reversals)
            return null;
        int[] reinstated = [.. changed.Where(at => at >= held.Length)];
        return new()
        {
            Dismissed = IdsIn(changed.Except(reinstated)),
            Reinstated = IdsIn(reinstated),
            Bold = [.. reinstated.Where(at => best.Taken[at].IsBold).Select(at => parts[at].Ids[0])],
            Confirmed = [.. reviewer.Confirmed],
        };

        ImmutableArray<FactorId> IdsIn(IEnumerable<int> places) => [.. places.SelectMany(at => parts[at].Ids)];
    }

    /// <summary>Each factor speaks for itself if there is room in the contest, whose cost grows with the cube of its rows.</summary>
    private static int PartSize(Bundle[] bundles)
    {
        var size = 1;
        while (bundles.Sum(RowsOf) > MostRows && Array.Exists(bundles, bundle => bundle.Members.Count > size))
            size *= 2;
        return size;

        int RowsOf(Bundle bundle) => (bundle.Members.Count + size - 1) / size * bundle.Members[0].Factor.Noise.Dimension;
    }

    private AmendmentResult Make(Ruling ruling)
    {
        var counts = ruling.Dismissed.Concat(ruling.Reinstated)
            .Select(id => KeyValuePair.Create(id.Number, reviewer.Reversals.GetValueOrDefault(id.Number) + 1));
        reviewer = reviewer with { Reversals = reviewer.Reversals.SetItems(counts) };
        var result = Judge.Amend(state, null, new(), ruling);
        reviewer = reviewer with { Confirmed = [], Heard = reviewer.Heard.RemoveRange(ruling.Reinstated.Select(id => id.Number)) };
        return result;
    }
}
