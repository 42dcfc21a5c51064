using System.Runtime.InteropServices;
using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>What the loop closures so far say of the next: how far they reach, and where the last ones went.</summary>
internal sealed record ClosureStatistics
{
    // A candidate's category is its slot beside the recent targets, times its band of distance.
    private const int Bands = 8, Spread = 2, Slots = 2 * (2 * Spread + 1) + 1;
    private const int MaxRecent = 16, MaxAge = 8, MaxNear = 24;

    // In poses: how far apart two targets of one run may be, and how far a run is followed.
    private const int MaxStride = 4, MaxAhead = 20;

    private int count;
    private double meanSpan, meanSquaredSpan;
    private int shortestGap = int.MaxValue;
    private (int Target, int Step)[] recent = [];

    public const int Categories = Bands * Slots;

    /// <summary>A distance that nearly all closures stay within; 0 before the first.</summary>
    public double Radius
    {
        get
        {
            if (count == 0)
                return 0;
            var variance = double.Max(0, meanSquaredSpan - meanSpan * meanSpan);
            return double.Max(1e-3, meanSpan + 3 * double.Sqrt(variance));
        }
    }

    public ClosureStatistics Learn(Amendment step)
    {
        var learnt = this;
        var now = step.Pose!.Value.Key;
        foreach (var factor in step.Added)
        {
            if (factor is not RelativePoseFactor { From.IsPose: true, To.IsPose: true } closure)
                continue;
            if (closure.From != now && closure.To != now)
                continue;
            var target = closure.From == now ? closure.To : closure.From;
            learnt = learnt.With(target.Index, now.Index, closure.Measured.Position.Length);
        }
        return learnt;
    }

    /// <summary>Past poses beside the recent targets, and those nearest to where the robot will be.</summary>
    public void AddCandidates(
        List<CandidateVariable> candidates, Belief belief, SpatialGrid? poses, Key newest, Point3 expected)
    {
        if (count == 0)
            return;
        var radius = Radius;
        var latest = newest.Index + 1 - int.Max(shortestGap, 2);
        var listed = PerThread<KeySet>.Instance;
        listed.Clear();
        foreach (var offset in (ReadOnlySpan<int>)[1, -1, 0, 2, -2])
            for (var i = 0; i < recent.Length && recent[i].Step == newest.Index; i++)
                Add(recent[i].Target + offset, 1 + Spread + offset);
        foreach (var offset in (ReadOnlySpan<int>)[1, -1, 0, 2, -2])
            for (var i = 0; i < recent.Length && newest.Index - recent[i].Step <= MaxAge; i++)
                Add(recent[i].Target + offset, 2 + 3 * Spread + offset);

        var near = CollectionsMarshal.AsSpan(poses?.Near(belief, expected, radius, newest: latest));
        if (near.Length > MaxNear)
        {
            var distances = new double[near.Length];
            for (var i = 0; i < near.Length; i++)
                distances[i] = (belief.PointOf(near[i]).Position - expected).Length;
            distances.AsSpan().Sort(near);
        }
        foreach (var key in near[..int.Min(near.Length, MaxNear)])
            Add(key.Index, 0);

        void Add(int index, int slot)
        {
            if (index < 0 || index > latest)
                return;
            var key = Key.Pose(newest.Space, index);
            if (listed.Contains(key) || !belief.Contains(key))
                return;
            listed.AddNew(key);
            var distance = (belief.PointOf(key).Position - expected).Length;
            var band = (int)double.Min(Bands - 1, (Bands - 1) * distance / radius);
            candidates.Add(new(key, slot * Bands + band));
        }
    }

    /// <summary>
    /// A robot that follows an old path closes loops to its poses in turn. These come next, the soonest first.
    /// </summary>
    public IEnumerable<Key> LaterTargets(Key newest)
    {
        List<(int Target, int Direction)> runs = [];
        foreach (var (target, step) in recent)
        {
            if (newest.Index - step > MaxAge || runs.Exists(run => int.Abs(run.Target - target) <= MaxStride))
                continue;
            var before = Array.FindIndex(
                recent, old => old.Step < step && int.Abs(old.Target - target) is > 0 and <= MaxStride);
            if (before >= 0)
                runs.Add((target, int.Sign(target - recent[before].Target)));
        }
        for (var ahead = 1; ahead <= MaxAhead; ahead++)
            foreach (var (target, direction) in runs)
            {
                var index = target + direction * ahead;
                if (index >= 0 && index < newest.Index)
                    yield return Key.Pose(newest.Space, index);
            }
    }

    private ClosureStatistics With(int target, int step, double span)
    {
        var weight = 1.0 / int.Min(count + 1, 1000);
        return this with
        {
            count = int.Min(count + 1, 1000),
            meanSpan = meanSpan + weight * (span - meanSpan),
            meanSquaredSpan = meanSquaredSpan + weight * (span * span - meanSquaredSpan),
            shortestGap = int.Min(shortestGap, step - target),
            recent = [(target, step), .. recent.AsSpan(0, int.Min(recent.Length, MaxRecent - 1))],
        };
    }
}
