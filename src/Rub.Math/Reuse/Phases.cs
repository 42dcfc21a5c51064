using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Reuse.Outliers;

namespace Rub.Math.Reuse;

/// <summary>One cycle of plan, act and infer. Each phase is a pure function of immutable values.</summary>
public static class Phases
{
    /// <summary>
    /// Gives a belief that is ready for the next step: without what it does not retain, relinearised if that is due,
    /// and with the variables that the step will probably touch on top. Preparing again only lifts.
    /// </summary>
    /// <param name="expected">The next motion, if it is known.</param>
    public static SlamState Prepare(SlamState posterior, Motion? expected = null) =>
        PrepareWith(posterior, expected, NoRetentionHints.Instance);

    /// <summary>
    /// Gives the belief that an action leads to, with the most likely observations of the mapped landmarks in view.
    /// </summary>
    /// <exception cref="UnsolvableException">The action's noise does not determine the next pose.</exception>
    public static FutureBelief Predict(SlamState prepared, Motion action) => Prediction.Run(prepared, action, null, []);

    /// <summary>Gives the belief that an action leads to, with observations of the caller's choice.</summary>
    /// <param name="observations">Factors on <see cref="SlamState.NextPoseKey"/>.</param>
    /// <param name="landmarks">Hypothetical new landmarks that they see.</param>
    /// <exception cref="UnsolvableException">A new variable is not determined.</exception>
    public static FutureBelief Predict(
        SlamState prepared, Motion action, IEnumerable<Factor> observations, IEnumerable<Variable> landmarks) =>
        Prediction.Run(prepared, action, [.. observations], [.. landmarks]);

    /// <summary>
    /// Turns a future belief into the posterior. Without one, or with one of another step, it updates the state's own.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// The step's variables are not new, or its factors name unknown ones.
    /// </exception>
    /// <exception cref="UnsolvableException">The posterior would have no unique, finite solution.</exception>
    public static Correction Correct(SlamState state, FutureBelief? future, StepFactors measured) =>
        Amend(state, measured.ToAmendment(state), future).ToCorrection();

    /// <summary>
    /// <see cref="Correct"/> for any change: a step, a late measurement, a retraction or a new weight.
    /// </summary>
    /// <param name="future">Of use only to a step.</param>
    /// <exception cref="ArgumentException">
    /// A variable is not new, or a factor or an id names something that is not there.
    /// </exception>
    /// <exception cref="UnsolvableException">A variable would be left undetermined, or not finite.</exception>
    public static AmendmentResult Amend(SlamState state, Amendment amendment, FutureBelief? future = null) =>
        Amend(state, amendment, future, decision: null);

    /// <summary>
    /// Goes over which factors with a gated loss are accepted, and reverses the decisions that later evidence speaks
    /// against. It costs a few factorisations of the map for each reversal. Its effort is bounded, so calling it again
    /// may reverse more.
    /// </summary>
    /// <returns>The same state if every decision stands.</returns>
    public static SlamState Review(SlamState state)
    {
        ArgumentNullException.ThrowIfNull(state);
        var memory = ConsistencyMemory.New;
        while (memory.HasWork(state) && memory.CanAfford(state))
        {
            var check = ConsistencyCheck.Of(state, memory);
            memory = check.Memory;
            state = check.Result?.Posterior ?? state;
        }
        return state;
    }

    /// <param name="decision">The decision that the amendment got before, if it is made again.</param>
    internal static AmendmentResult Amend(
        SlamState state, Amendment amendment, FutureBelief? future, InlierDecision? decision)
    {
        if (amendment.Pose is not null && future is not null && future.Follows(state))
            state = future.Prepared;
        else
            future = null;
        var namesOldVariables = amendment is not { Added: [], Reweighted: [], Returns.Poses: [] };
        if (state.MayHaveMarginalizedPoses && namesOldVariables)
            (amendment, state) = Reanchoring.Of(amendment, state);
        // A prediction lacks the poses that return.
        if (!amendment.Returns.Poses.IsEmpty)
            future = null;
        if (amendment.Reinitialized.IsEmpty)
            return OutlierRejection.Amend(state, future, amendment, decision);

        var started = Stopwatch.GetTimestamp();
        var reinitialized = state.Reinitialized([.. amendment.Reinitialized]);
        var result = OutlierRejection.Amend(reinitialized, null, amendment, decision);
        return result.WithElapsed(Stopwatch.GetElapsedTime(started));
    }

    /// <summary><see cref="Prepare"/> for a robot whose perception has a say in what is retained.</summary>
    internal static SlamState PrepareWith(SlamState posterior, Motion? expected, IRetentionHints hints) =>
        Preparation.Run(posterior, expected, state => GraphReducer.Run(state, hints));

    /// <summary>Predicts the factors among old variables that the next step is known to bring.</summary>
    internal static SlamState Foresee(SlamState prepared, IEnumerable<Factor> factors)
    {
        if (prepared.Options.Method != UpdateMethod.Auto || !prepared.IsPrepared)
            return prepared;
        ImmutableArray<Factor> known = [.. factors.Where(factor => factor.Keys.All(prepared.Belief.Contains))];
        var isDone = known.SequenceEqual(prepared.Foreseen?.Given ?? []);
        return isDone ? prepared : prepared.With(known.IsEmpty ? null : ForeseenFactors.Of(prepared, known));
    }

    /// <summary>
    /// <see cref="Prepare"/> for a change that is made again: what leaves is what left before it the first time.
    /// </summary>
    /// <exception cref="UnsolvableException">The belief cannot be solved without that.</exception>
    internal static SlamState PrepareAgain(SlamState posterior, Reduction reduction) =>
        Preparation.Run(posterior, null, state => GraphReducer.Apply(state, reduction));
}
