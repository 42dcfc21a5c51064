using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>What the loop closures so far say of the next: how far they reach, and where the last ones went.</summary>
internal sealed record ClosureStatistics
{
    // A prospect's class is its place beside the recent targets, times its band of distance.
    private const int Bands = 8, Spread = 2, Places = 2 * (2 * Spread + 1) + 1;
    private const int MaxRecent = 16, MaxAge = 8, MaxNear = 24;

    private int count;
    private double meanSpan, meanSquaredSpan;
    private int shortestGap = int.MaxValue;
    private (int Target, int Step)[] recent = [];

    public const int Situations = Bands * Places;

    /// <summary>A distance that nearly all closures stay within; 0 before the first.</summary>
    public double Radius =>
        count == 0 ? 0 : double.Max(1e-3, meanSpan + 3 * double.Sqrt(double.Max(0, meanSquaredSpan - meanSpan * meanSpan)));

    public ClosureStatistics Learn(Amendment step)
    {
        var (learnt, now) = (this, step.Pose!.Value.Key);
        foreach (var factor in step.Added)
            if (factor is RelativePoseFactor { From.IsPose: true, To.IsPose: true } closure && (closure.From == now || closure.To == now))
                learnt = learnt.With((closure.From == now ? closure.To : closure.From).Index, now.Index, closure.Measured.Position.Length);
        return learnt;
    }

    /// <summary>Past poses beside the recent targets, and those nearest to where the robot will be.</summary>
    public void AddProspects(List<Prospect> prospects, Belief belief, SpatialGrid? poses, Key newest, Point3 expected)
    {
        if (count == 0)
            return;
        var first = prospects.Count;
        var latest = newest.Index + 1 - int.Max(shortestGap, 2);
        foreach (var offset in (ReadOnlySpan<int>)[1, -1, 0, 2, -2])
            foreach (var (target, step) in recent)
                if (step == newest.Index)
                    Add(target + offset, 1 + Spread + offset);
        foreach (var offset in (ReadOnlySpan<int>)[1, -1, 0, 2, -2])
            foreach (var (target, step) in recent)
                if (step != newest.Index && newest.Index - step <= MaxAge)
                    Add(target + offset, 2 + 3 * Spread + offset);

        var near = poses?.Near(belief, expected, Radius) ?? [];
        near.RemoveAll(key => key.Index > latest);
        foreach (var key in near.Count <= MaxNear ? near : near.OrderBy(DistanceOf).Take(MaxNear))
            Add(key.Index, 0);

        double DistanceOf(Key key) => (belief.PointOf(key).Position - expected).Length;

        void Add(int index, int place)
        {
            if (index < 0 || index > latest)
                return;
            var key = Key.Pose(newest.Space, index);
            for (var i = first; i < prospects.Count; i++)
                if (prospects[i].Key == key)
                    return;
            if (belief.Contains(key))
                prospects.Add(new(key, place * Bands + (int)double.Min(Bands - 1, (Bands - 1) * DistanceOf(key) / Radius)));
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
