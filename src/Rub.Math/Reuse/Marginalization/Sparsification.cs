using Rub.Math.Factors;
using Rub.Math.Inference.Reduction;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// Folds the factors of poses that revisit a map pose into the map. Each pose is marginalised exactly, into the *active
/// marginal*: one on the next pose and on what the poses before it measured. Before that grows wide, its older part is
/// split off and fused with one of the <see cref="MapMarginals"/>. The split and the fusion lose information, and
/// invent none.
/// </summary>
internal sealed class Sparsification(FactorWorkspace workspace, SlamState state, Reduction reduction)
{
    // Variables are split off the active marginal once they hold no more than this share of what it knows of its pose.
    private const double Negligible = 0.05;

    // In scalar dimensions: the least that is worth a split, and the most that the active marginal may carry, whatever
    // a split then loses.
    private const int MinSplit = 6, MaxCarried = 96;

    // The share of its information that the active marginal keeps in a split. The rest holds its poses while they are
    // taken out of the older part, which would otherwise lose all that it knew through them.
    private const double ActiveShare = 0.9;

    private readonly HashSet<Key> leaving = [.. reduction.Variables];

    public void Run()
    {
        foreach (var anchored in reduction.Poses)
        {
            MoveFarClosures(anchored);
            DiscardRedundantSightings(anchored.Key);
            Fold(anchored.Key, anchored.AnchorKey);
        }
        if (reduction.Poses is not [.., var last])
            return;
        var frame = Key.Pose(state.Space, last.Anchor);
        Key[] landmarks = [.. reduction.Others.Where(key => !key.BelongsToStep)];
        if (landmarks.Length > 0)
        {
            foreach (var rows in workspace.Eliminate(landmarks))
                Keep(rows, frame);
        }
        foreach (var id in reduction.Folded)
        {
            var folded = workspace.On(id.Variable).Find(entry => entry.Factor?.Number == id.Number);
            if (folded is not null)
                Keep(workspace.Take(folded), id.Variable);
        }
    }

    /// <summary>
    /// Only a robot that retained all until now has these. Each would stay in the active marginal until its other pose
    /// had left too.
    /// </summary>
    private void MoveFarClosures(AnchoredPose anchored)
    {
        const int FarAhead = ReducedMapPolicy.Window + ReducedMapPolicy.Batch;
        var closures = workspace.On(anchored.Key).FindAll(entry =>
            entry.Factor?.Source is RelativePoseFactor link && link.NewestStep - anchored.Step > FarAhead);
        // They share the offset's error, so each gets a share of its information.
        var shared = anchored.Scaled(closures.Count);
        var reanchoring = new Reanchoring(state.Belief, step => step == anchored.Step ? shared : null);
        foreach (var entry in closures)
            workspace.Replace(entry, reanchoring.Move(entry.Factor!.Source));
    }

    private void DiscardRedundantSightings(Key pose)
    {
        var entries = workspace.On(pose).FindAll(entry => !entry.IsMarginal);
        var redundant = new RedundantSightings(state.Belief, other => !IsOpen(other))
            .Among(entries.Select(entry => entry.Factor!));
        foreach (var entry in entries.Where(entry => redundant.Contains(entry.Factor!)))
            workspace.Discard(entry);
    }

    private void Fold(Key pose, Key anchor)
    {
        Key[] own = [pose, .. pose.StepKeys.Where(leaving.Contains)];
        List<WorkspaceEntry> entries = [];
        List<DenseRows> rows = [];
        foreach (var entry in own.SelectMany(workspace.On))
        {
            entries.Add(entry);
            rows.Add(workspace.Take(entry));
        }
        var active = DenseRows.Eliminate(rows, own).Marginal;
        var measured = entries.Where(entry => !entry.IsMarginal).SelectMany(entry => entry.Keys);
        Keep(Array.Exists(active.Keys, IsOpen) ? Shortened(active, measured, anchor) : active, anchor);
    }

    /// <summary>Whether a variable leaves too, or may.</summary>
    private bool IsOpen(Key key) =>
        leaving.Contains(key) || ((key.IsPose || key.BelongsToStep) && key.Index >= reduction.Horizon);

    /// <param name="measured">What the pose that has just left measured. The next will again, so that stays.</param>
    private DenseRows Shortened(DenseRows active, IEnumerable<Key> measured, Key frame)
    {
        // In the order in which they were last measured.
        Key[] open = Array.FindAll(active.Keys, IsOpen);
        Key[] carried = [.. active.Keys.Except(open).Except(measured)];
        var width = Key.TotalDimension(carried);
        if (width < MinSplit)
            return active;
        var count = active.LeadingKeysWithin(Negligible, of: Array.FindAll(open, key => key.IsPose));
        Key[] older = width > MaxCarried
            ? carried[..(carried.Length / 2)]
            : [.. active.Keys.Take(count).Intersect(carried)];
        if (Key.TotalDimension(older) < MinSplit)
            return active;
        var (givenTheRest, rest) = DenseRows.Eliminate([active], older);
        Keep(DenseRows.Eliminate([givenTheRest, rest.Scaled(1 - ActiveShare)], open).Marginal, frame);
        return rest.Scaled(ActiveShare);
    }

    private void Keep(DenseRows rows, Key frame)
    {
        var isOnMapAlone = rows.Count > 0 && !Array.Exists(rows.Keys, IsOpen);
        workspace.Put(isOnMapAlone ? new MapMarginals(workspace, rows, IsOpen).Fuse() : rows, frame);
    }
}
