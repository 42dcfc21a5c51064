using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Repair;

namespace Rub.Math.Reuse;

/// <summary>A change's real factors set against the predicted ones: the paper's good, wrong and new factors.</summary>
/// <param name="All">The real ones, in order.</param>
/// <param name="Arrived">The predicted ones, in order. Each that is kept has the real one's right-hand side.</param>
internal readonly record struct AssociationDiff(
    LinearFactor[] All, KeptFactor[] Kept, LinearFactor[] Wrong, LinearFactor[] New, LinearFactor[] Arrived)
{
    private const int CountOnStack = 128;

    /// <summary>The real odometry has the information of the action that was planned.</summary>
    public bool OdometryWasPredicted { get; private init; }

    public static AssociationDiff Unpredicted(LinearFactor[] real) => new(real, [], [], real, []);

    /// <summary>Linearises a step's factors, but for those whose Jacobians the prediction has.</summary>
    /// <param name="odometry">Linearised already; it is the predicted motion itself if it measures just that.</param>
    /// <param name="mispredicted">
    /// Predicted variables that are not in the real step, or not at that point. No factor of theirs is kept.
    /// </param>
    public static AssociationDiff Between(
        PredictedFactors predicted,
        LinearFactor? odometry,
        ReadOnlySpan<Factor> observations,
        long firstNumber,
        in LinearizationPoints points,
        ReadOnlySpan<Key> mispredicted)
    {
        var action = predicted.All[0];
        var motion = odometry;
        if (odometry is not null && odometry != action)
            motion = mispredicted.ContainsAny(odometry.Keys) ? null : odometry.InRowsOf(action);
        if (predicted.All.Length == 1)
        {
            var isAll = odometry == action && observations.IsEmpty;
            var all = isAll ? predicted.All : points.Linearize(odometry, observations, firstNumber);
            return AgainstMotion(predicted.All, all, motion);
        }

        var first = odometry is null ? 0 : 1;
        var real = new LinearFactor[first + observations.Length];
        LinearFactor[] arrived = [.. predicted.All];
        var matches = real.Length <= CountOnStack ? stackalloc int[real.Length] : new int[real.Length];
        if (odometry is not null)
        {
            real[0] = odometry;
            matches[0] = motion is null ? -1 : 0;
            arrived[0] = motion ?? action;
        }
        for (var i = first; i < real.Length; i++)
        {
            var factor = observations[i - first];
            var mayBeKept = mispredicted.IsEmpty || !mispredicted.ContainsAny(factor.KeyArray);
            LinearFactor? linear = null;
            var match = mayBeKept && factor is LandmarkFactor sighting
                ? predicted.MatchSighting(sighting, firstNumber + i, arrived, out linear)
                : -1;
            if (linear is null)
            {
                linear = LinearFactor.Of(factor, firstNumber + i, points);
                match = mayBeKept ? predicted.Match(linear, arrived) : -1;
            }
            real[i] = linear;
            matches[i] = match;
        }
        return Sorted(predicted.All, real, matches, arrived) with
        {
            OdometryWasPredicted = first == 1 && matches[0] == 0,
        };
    }

    /// <summary>For a prediction that has nothing but the motion.</summary>
    /// <param name="motion">The real one in the predicted one's rows; null if it is not kept.</param>
    private static AssociationDiff AgainstMotion(LinearFactor[] predicted, LinearFactor[] real, LinearFactor? motion)
    {
        if (motion is null)
            return new(real, [], predicted, real, predicted);
        LinearFactor[] arrived = motion == predicted[0] ? predicted : [motion];
        var others = NewArray<LinearFactor>(real.Length - 1);
        for (var i = 0; i < others.Length; i++)
            others[i] = real[i + 1];
        return new(real, [new(predicted[0], real[0], motion)], [], others, arrived) { OdometryWasPredicted = true };
    }

    /// <param name="matches">For each real factor, the number of its prediction, or −1.</param>
    private static AssociationDiff Sorted(
        LinearFactor[] predicted, LinearFactor[] real, ReadOnlySpan<int> matches, LinearFactor[] arrived)
    {
        var count = real.Length - matches.Count(-1);
        var diff = new AssociationDiff(
            real,
            NewArray<KeptFactor>(count),
            NewArray<LinearFactor>(predicted.Length - count),
            NewArray<LinearFactor>(real.Length - count),
            arrived);
        for (int i = 0, kept = 0; i < real.Length; i++)
            if (matches[i] >= 0)
                diff.Kept[kept++] = new(predicted[matches[i]], real[i], arrived[matches[i]]);
            else
                diff.New[i - kept] = real[i];
        // The motion may have arrived as the very factor that was predicted.
        var firstUnsure = matches is [0, ..] ? 1 : 0;
        for (int i = firstUnsure, wrong = 0; wrong < diff.Wrong.Length; i++)
            if (arrived[i] == predicted[i])
                diff.Wrong[wrong++] = predicted[i];
        return diff;
    }

    private static T[] NewArray<T>(int count) => count == 0 ? [] : new T[count];
}
