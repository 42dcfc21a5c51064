using System.Diagnostics;
using System.Runtime.InteropServices;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Math.Inference.Reduction;
using Rub.Math.Inference.Repair;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Rhs;

namespace Rub.Math.Reuse;

/// <summary>The posterior after one linearised step.</summary>
/// <param name="Added">The new and the reweighted factors.</param>
/// <param name="Replaced">The removed factors, then the reweighted ones as they were.</param>
internal readonly record struct LinearStep(
    SlamState Posterior, Amendment Applied, UpdateReport Report, LinearFactor[] Added, LinearFactor[] Replaced);

/// <summary>One correction: from an amendment, and for a step perhaps a future belief, to the posterior.</summary>
internal struct Corrector
{
    // Taking a wrong factor out costs what putting one in does; keeping one costs about this share of that.
    private const double CostOfKeeping = 0.3;

    private static readonly double MillisecondsPerTick = 1000.0 / Stopwatch.Frequency;

    private readonly SlamState state;
    private readonly FutureBelief? future;
    private readonly Amendment amendment;
    private readonly StepVariables variables;

    // The removed factors, then the reweighted ones as they were, then the marginals on dropped variables.
    private readonly LinearFactor[] replaced;

    // Of the motion, the other new factors, then the reweighted and the restored ones.
    private readonly AssociationDiff association;
    private readonly bool movedAsPlanned;

    // Null unless the foreseen factors have come, which are then the kept ones.
    private readonly BayesTree? foreseen;
    private int eliminated;
    private long rhsTicks;

    private Corrector(SlamState state, FutureBelief? future, Amendment amendment)
    {
        Validate(state, amendment);
        this.state = state;
        this.future = future;
        this.amendment = amendment;
        variables = StepVariables.Of(amendment, future, state.Options.RelinearizeThreshold);
        replaced = amendment is { Removed: [], Reweighted: [], Dropped: [] } ? [] : FindReplaced(state, amendment);
        movedAsPlanned = future?.Plan?.Factors.All[0].Source is { } action && IsSameMotion(amendment.Motion, action);
        association = Associate();
        if (RepairsInOnePass && future?.Plan is null && state.Foreseen?.Against(association.All) is { } diff)
        {
            association = diff;
            foreseen = state.Foreseen.Tree;
        }
    }

    private readonly bool RepairsInOnePass =>
        state.Options.Method == UpdateMethod.Auto && amendment.Pose is not null && replaced.Length == 0;

    private readonly Key NewestPose => amendment.Pose?.Key ?? state.PoseKey;

    /// <summary>The prediction, unless a variable or an old factor must go, which only elimination can do.</summary>
    private readonly PlannedTree? Repairable =>
        replaced.Length == 0 && variables.Mispredicted.Length == 0 ? future?.Plan : null;

    /// <summary>The DA update, for a prediction that has all of its variables at their predicted points.</summary>
    private readonly RowChange AssociationUpdate =>
        new(state.NextPoseKey)
        {
            NewVariables = variables.Unpredicted,
            Added = association.New,
            Removed = association.Wrong,
        };

    /// <summary>One linearised step, and then whatever settling it needs.</summary>
    /// <param name="state">With a future belief, the one that it was predicted from.</param>
    public static AmendmentResult Run(SlamState state, FutureBelief? future, Amendment amendment)
    {
        var started = Stopwatch.GetTimestamp();
        var isChecked = OffIntentStep.Try(state, future, amendment, out var step, out var check);
        if (!isChecked)
            step = Step(state, future, amendment);
        var posterior = step.Posterior;
        var report = step.Report;
        if (state.Options.Settle || amendment.MustSettle)
        {
            var settling = Stopwatch.GetTimestamp();
            (posterior, var iterations, var isSettled) = PoseSettling.Run(state, step, isChecked ? check : null);
            report = report with
            {
                Settled = isSettled,
                SettleIterations = iterations,
                SettleMilliseconds = MillisecondsSince(settling),
            };
        }
        Factor[] removed = amendment.Removed.IsEmpty
            ? []
            : [.. step.Replaced.Take(amendment.Removed.Length).Select(held => held.Source)];
        report = report with { Milliseconds = MillisecondsSince(started) };
        return new(posterior, step.Applied, report, state.NextFactorNumber, removed) { Reduced = state.Reduced };
    }

    public static LinearStep Step(SlamState state, FutureBelief? future, Amendment amendment)
    {
        var corrector = new Corrector(state, future, amendment);
        var posterior = corrector.Update();
        if (corrector.replaced.Length > 0)
            corrector.RequireDetermined(posterior);
        return corrector.Finish(posterior);
    }

    private static double MillisecondsSince(long started) => (Stopwatch.GetTimestamp() - started) * MillisecondsPerTick;

    private static bool IsSameMotion(Factor? real, Factor action)
    {
        if (real == action)
            return true;
        if (real is WheelFactor wheels)
            return action is WheelFactor intended && wheels.MeasuresAs(intended);
        return real is RelativePoseFactor odometry
            && action is RelativePoseFactor planned
            && odometry.MeasuresAs(planned);
    }

    private static void Validate(SlamState state, Amendment amendment)
    {
        if (amendment.Pose is { Key: var key } && key != state.NextPoseKey)
            throw new ArgumentException($"the next step is for {state.NextPoseKey}, not {key}");
        if (amendment.Pose is not null && state.Step >= SlamState.MaxStep)
            throw new ArgumentException($"a robot's steps end at {SlamState.MaxStep}; start a new one from its map");
        if (amendment.Pose is null && state.Step < 0)
            throw new ArgumentException("the first change must be a step, with a pose");
        if (amendment.Pose is null && amendment.Motion is not null)
            throw new ArgumentException("a motion needs a new pose");
    }

    private static LinearFactor[] FindReplaced(SlamState state, Amendment amendment) =>
    [
        .. amendment.ReplacedIds().Select(id => state.Belief.Find(id) ?? throw state.Missing(id.ToString())),
        .. amendment.Dropped
            .SelectMany(state.Belief.LinearFactorsOn)
            .Where(held => held.Source is MarginalFactor)
            .Distinct(),
    ];

    private readonly void RequireDetermined(Belief posterior)
    {
        var revised = amendment.Revised;
        RankCheck.RequireDetermined(posterior, [.. replaced.Where(old => !revised.Contains(old.Id))]);
    }

    private Belief Update()
    {
        if (RepairsInOnePass)
            return FromCheapest();
        var repaired = Repairable is { } plan ? ByTwoPasses(plan) : null;
        return repaired ?? ByElimination();
    }

    /// <summary>
    /// Farhi and Indelman's method: the DA update, after which the kept factors still have their predicted values, and
    /// then the RHS update.
    /// </summary>
    private BayesTree? ByTwoPasses(PlannedTree plan)
    {
        var isConsistent = association.Wrong.Length + association.New.Length + variables.Unpredicted.Length == 0;
        var record = isConsistent || plan.Stages.IsEmpty ? null : new Transformations();
        var repaired = isConsistent ? plan.Full : Repair(plan.Full, AssociationUpdate with { Record = record });
        if (repaired is null)
            return null;
        var started = Stopwatch.GetTimestamp();
        var posterior = RhsUpdate.Apply(state.Options.Method, new(repaired, plan, association, record));
        rhsTicks = Stopwatch.GetTimestamp() - started;
        return posterior;
    }

    /// <summary>
    /// Starts from whichever of the three beliefs leaves the least to do, and makes both updates in one pass.
    /// </summary>
    private BayesTree FromCheapest()
    {
        var kept = association.Kept;
        var all = association.All;
        var keptObservations = kept.Length - (association.OdometryWasPredicted ? 1 : 0);
        var isMostlyRight = association.Wrong.Length <= (1 - CostOfKeeping) * keptObservations;
        if (isMostlyRight && Repairable is { } plan)
        {
            var repaired = RepairKeeping(plan.Full, kept, AssociationUpdate);
            if (repaired is not null)
                return repaired;
        }

        var absorbed = AbsorbStep();
        if (absorbed is not null)
            return absorbed;
        var tree = ((BayesTree)state.Belief).Apply(
            new() { NewPoints = variables.All, Added = all, Last = state.OrderWithNextPose() });
        eliminated = tree.Eliminated;
        return tree;
    }

    /// <summary>Into the belief with the motion or the foreseen factors, and failing those the prepared one.</summary>
    private BayesTree? AbsorbStep()
    {
        var whole = new RowChange(state.NextPoseKey) { NewVariables = variables.All, Added = association.All };
        if (foreseen is not null)
            return RepairKeeping(foreseen, association.Kept, whole with { Added = association.New });
        if (!association.OdometryWasPredicted)
            return Repair((BayesTree)state.Belief, whole);
        var motionVariables = future!.MotionVariables;
        var rest = whole with { NewVariables = variables.All[motionVariables..], Added = association.All[1..] };
        return RepairKeeping(future.Plan!.MotionOnly, association.Kept[..1], rest);
    }

    /// <summary>A pass that changes rows too counts as the DA update.</summary>
    private BayesTree? RepairKeeping(BayesTree tree, KeptFactor[] kept, in RowChange change)
    {
        var areAsPredicted = true;
        foreach (var (predicted, real, _) in kept)
            areAsPredicted &= real == predicted;
        if (areAsPredicted)
            return Repair(tree, change);
        var started = Stopwatch.GetTimestamp();
        var both = change with { Kept = kept, Rhs = DuOoUpdate.Of(kept) };
        var gathered = Stopwatch.GetTimestamp();
        var repaired = Repair(tree, both);
        rhsTicks = (eliminated == 0 ? Stopwatch.GetTimestamp() : gathered) - started;
        return repaired;
    }

    private BayesTree? Repair(BayesTree tree, in RowChange change)
    {
        if (change.Added.Length + change.Removed.Length + change.NewVariables.Length + change.Kept.Length == 0)
            return tree;
        var repaired = TreeRepair.Apply(tree, change);
        eliminated = repaired is null || repaired == tree ? 0 : repaired.Eliminated;
        return repaired;
    }

    private Belief ByElimination()
    {
        var posterior = state.Belief.Apply(new()
        {
            NewPoints = variables.All,
            Added = association.All,
            Removed = replaced,
            Dropped = ImmutableCollectionsMarshal.AsArray(amendment.Dropped)!,
            Last = [[NewestPose]],
        });
        eliminated = posterior is BayesTree tree ? tree.Eliminated : ((BatchBelief)posterior).Count;
        return posterior;
    }

    private readonly LinearStep Finish(Belief posterior)
    {
        var point = amendment.Pose is null ? new(state.PoseKey, state.Belief.PointOf(state.PoseKey)) : variables.All[0];
        var pose = posterior is BayesTree tree ? tree.Estimate(point) : posterior.Estimate(point.Key);
        if (!pose.IsFinite)
            throw UnsolvableException.Overflow(point.Key);
        var applied = Applied();
        var hit = movedAsPlanned ? CacheOutcome.Exact : CacheOutcome.Nearest;
        var report = new UpdateReport(
            Cache: future is not null && state.Options.Reuses ? hit : CacheOutcome.Miss,
            Kept: association.Kept.Length,
            Removed: association.Wrong.Length,
            Added: association.New.Length,
            Eliminated: eliminated,
            Milliseconds: 0,
            RhsMilliseconds: rhsTicks * MillisecondsPerTick);
        return new(state.Amended(posterior, applied, pose), applied, report, association.All, replaced);
    }

    /// <summary>
    /// A variable may have taken its predicted point, and the odometry may be the action's own factor.
    /// </summary>
    private readonly Amendment Applied() => future is null ? amendment : amendment with
    {
        Pose = variables.All[0],
        Motion = amendment.Motion is null ? null : association.All[0].Source,
        Variables = future.Variables.Length > 1 ? [.. variables.All.AsSpan(1)] : amendment.Variables,
    };

    private readonly AssociationDiff Associate()
    {
        var points = new LinearizationPoints(state.Belief, variables.All);
        var diff = AssociateNewFactors(points);
        if (replaced.Length == amendment.Removed.Length && amendment.Restored.IsEmpty)
            return diff;
        List<LinearFactor> again = [];
        foreach (var (at, old) in replaced.Skip(amendment.Removed.Length).Index())
        {
            var changed = old.Source is MarginalFactor marginal
                ? amendment.Merged(marginal)
                : old.Source.WithNoise(amendment.Reweighted[at].Noise);
            again.Add(LinearFactor.Of(changed, old.Number, points));
        }
        foreach (var (number, factor) in amendment.Restored)
            again.Add(LinearFactor.Of(factor, number, points));
        return diff with { All = [.. diff.All, .. again], New = [.. diff.New, .. again] };
    }

    private readonly AssociationDiff AssociateNewFactors(in LinearizationPoints points)
    {
        var first = state.NextFactorNumber;
        var odometry = LinearizeMotion(points);
        var observations = amendment.Added.AsSpan();
        if (future?.Plan is { } plan)
            return AssociationDiff.Between(plan.Factors, odometry, observations, first, points, variables.Mispredicted);
        return AssociationDiff.Unpredicted(points.Linearize(odometry, observations, first));
    }

    private readonly LinearFactor? LinearizeMotion(in LinearizationPoints points)
    {
        if (amendment.Motion is not { } motion)
            return null;
        var isPredicted = movedAsPlanned && !variables.Mispredicted.Contains(state.NextPoseKey);
        return isPredicted ? future!.Plan!.Factors.All[0] : LinearFactor.Of(motion, state.NextFactorNumber, points);
    }
}
