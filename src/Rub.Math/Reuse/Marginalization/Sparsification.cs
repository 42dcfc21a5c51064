using Rub.Math.Factors;
using Rub.Math.Inference.Reduction;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// Folds the factors of poses that repeat a place into the map. Each pose is marginalised exactly, into a *trail*: a
/// marginal on the next pose and on what the poses before it measured. Before the trail grows wide, its older part is
/// split off and fused with a *patch*: a marginal on places and landmarks alone. The split and
/// <see cref="MapMarginals"/> lose information, and invent none.
/// </summary>
internal sealed class Sparsification(FactorWorkspace bench, SlamState state, Reduction reduction)
{
    // Variables are split off a trail once they hold no more than this share of what it knows of its pose.
    private const double Negligible = 0.05;

    // In scalar dimensions: the least that is worth a split, and the most that a trail may carry,
    // whatever a split then loses.
    private const int MinSplit = 6, MaxCarried = 96;

    // The share of its information that a trail keeps in a split. The rest holds the trail's poses while they are taken
    // out of the older part, which would otherwise lose all that it knew through them.
    private const double TrailsShare = 0.9;

    private readonly HashSet<Key> leaving = [.. reduction.Variables];

    public void Run()
    {
        foreach (var departure in reduction.Poses)
            Fold(departure, new(state.Belief, step => step == departure.Step ? departure : null));
        if (reduction.Poses is not [.., var last])
            return;
        var frame = Key.Pose(state.Space, last.Anchor);
        Key[] landmarks = [.. reduction.Others.Where(key => !key.BelongsToStep)];
        foreach (var rows in landmarks.Length == 0 ? [] : bench.Eliminate(landmarks))
            Keep(rows, frame);
        foreach (var id in reduction.Folded)
            if (bench.On(id.Variable).Find(piece => piece.Factor?.Number == id.Number) is { } piece)
                Keep(bench.Take(piece), id.Variable);
    }

    private void Fold(AnchoredPose departure, Reanchoring reanchoring)
    {
        var pose = Key.Pose(state.Space, departure.Step);
        var anchor = Key.Pose(state.Space, departure.Anchor);
        // Only a robot that retained all until now has these.
        // Each would stay in the trail until its other pose had left too.
        foreach (var piece in bench.On(pose))
            if (piece.Factor?.Source is RelativePoseFactor link
                && link.NewestStep > pose.Index + ReducedMapPolicy.Window + ReducedMapPolicy.Batch)
                bench.Replace(piece, reanchoring.Move(link));
        Key[] own = [pose, .. pose.StepKeys.Where(leaving.Contains)];
        List<WorkspaceEntry> pieces = [];
        List<DenseRows> rows = [];
        foreach (var piece in own.SelectMany(bench.On))
        {
            pieces.Add(piece);
            rows.Add(bench.Take(piece));
        }
        var trail = DenseRows.Eliminate(rows, own).Marginal;
        var measured = pieces.Where(piece => !piece.IsMarginal).SelectMany(piece => piece.Keys);
        Keep(Array.Exists(trail.Keys, IsOpen) ? Shortened(trail, measured, anchor) : trail, anchor);
    }

    /// <summary>Whether a variable leaves too, or may.</summary>
    private bool IsOpen(Key key) =>
        leaving.Contains(key) || ((key.IsPose || key.BelongsToStep) && key.Index >= reduction.Horizon);

    /// <param name="measured">What the pose that has just left measured. The next will again, so that stays.</param>
    private DenseRows Shortened(DenseRows trail, IEnumerable<Key> measured, Key frame)
    {
        // In the order in which they were last measured.
        Key[] open = Array.FindAll(trail.Keys, IsOpen), carried = [.. trail.Keys.Except(open).Except(measured)];
        var width = Key.TotalDimension(carried);
        if (width < MinSplit)
            return trail;
        var count = trail.LeadingKeysWithin(Negligible, of: Array.FindAll(open, key => key.IsPose));
        Key[] older = width > MaxCarried
            ? carried[..(carried.Length / 2)]
            : [.. trail.Keys.Take(count).Intersect(carried)];
        if (Key.TotalDimension(older) < MinSplit)
            return trail;
        var (givenTheRest, rest) = DenseRows.Eliminate([trail], older);
        Keep(DenseRows.Eliminate([givenTheRest, rest.Scaled(1 - TrailsShare)], open).Marginal, frame);
        return rest.Scaled(TrailsShare);
    }

    private void Keep(DenseRows rows, Key frame) =>
        bench.Put(
            rows.Count == 0 || Array.Exists(rows.Keys, IsOpen) ? rows : new MapMarginals(bench, rows, IsOpen).Fuse(),
            frame);
}
