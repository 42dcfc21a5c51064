using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse;

/// <summary>
/// How the path has been corrected since the old factors were last checked. That bends it, which no new factor shows,
/// and checking the old ones costs as much as hundreds of updates. This says cheaply when they must be checked.
/// </summary>
/// <param name="Translation">Of a pose, in the map's frame.</param>
/// <param name="Rotation">Of the same pose, as a rotation vector.</param>
/// <param name="SweepError">In metres: the error of the factors that sweeps have relinearised at one end only.</param>
internal readonly record struct UncheckedCorrection(Point3 Translation, Point3 Rotation, double SweepError)
{
    // A chain that bends evenly ends short of its linear model by about this share of translation times rotation.
    private const double BendingShare = 0.25;

    // In steps. It bounds the cost of measuring.
    private const int MaxAge = 128;

    // Of the limit: from here on the next step may well pass it.
    private const double NearLimit = 0.5;

    /// <summary>In metres: how far they could displace the last answer. It is 0 if that was checked.</summary>
    public double Limit { get; init; }

    public bool IsNearLimit => Limit > 0 && !IsWithin(NearLimit * Limit);

    private double BendingError => BendingShare * Translation.Length * Rotation.Length;

    /// <summary>Whether the old factors' linear models displace the pose by no more than so many metres.</summary>
    public bool IsWithin(double metres) => BendingError + SweepError <= metres;

    /// <summary>With one more correction of the newest pose.</summary>
    public UncheckedCorrection Plus(in Value before, in Value after)
    {
        var rotation = before.Kind == ValueKind.Pose2
            ? new Point3(0, 0, Angle.Wrap(after.AsPose2().Heading - before.AsPose2().Heading))
            : (after.AsPose3().Rotation * before.AsPose3().Rotation.Inverse).Log();
        var translation = after.Position - before.Position;
        return this with { Translation = Translation + translation, Rotation = Rotation + rotation };
    }

    /// <summary>
    /// A sweep relinearises only the poses that have moved by its threshold. A factor from one of those to a neighbour
    /// that has moved slightly less is then linearised across a gap of that length. Later sweeps move that gap, so only
    /// the worst one counts.
    /// </summary>
    /// <param name="before">The belief with the old linearisation points.</param>
    public UncheckedCorrection AfterSweep(Belief before, Variable[] moved, double threshold)
    {
        var angle = 0.0;
        foreach (var (key, point) in moved)
            if (key.IsPose)
                angle = double.Max(angle, before.PointOf(key).AngleTo(point));
        return this with { SweepError = double.Max(SweepError, threshold * angle / 2) };
    }

    /// <summary>
    /// Replaces the sum by the worst offset from its linearisation point among the poses that are 1, 2, 4 and so on
    /// steps old. The sum overstates that where each correction moves only the last few poses, as with biased odometry.
    /// </summary>
    public UncheckedCorrection MeasuredIn(SlamState state)
    {
        var none = this with { Translation = default, Rotation = default };
        var worst = none;
        for (var age = 1; age <= int.Min(state.Step, MaxAge); age *= 2)
        {
            var key = Key.Pose(state.Space, state.Step - age);
            if (!state.Belief.Contains(key))
                continue;
            var offset = none.Plus(state.Belief.PointOf(key), state.Belief.Estimate(key));
            if (offset.BendingError > worst.BendingError)
                worst = offset;
        }
        return worst;
    }
}
