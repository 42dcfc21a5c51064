using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Anticipation;

namespace Rub.Math.Reuse;

/// <summary>All that one robot knows after a step. It is immutable; <see cref="Phases"/> takes it to the next.</summary>
public sealed class SlamState
{
    private SlamState(Space space, SlamOptions options, Belief belief, int step, Value pose, object identity, StepStatistics statistics)
    {
        (Space, Options, Belief, Step, Pose, Identity, Statistics) = (space, options, belief, step, pose, identity, statistics);
    }

    public Space Space { get; }

    public SlamOptions Options { get; }

    public Belief Belief { get; }

    /// <summary>The number of the newest pose: −1 before the first.</summary>
    public int Step { get; }

    /// <summary>The newest pose's exact estimate.</summary>
    public Value Pose { get; }

    public Key PoseKey => Key.Pose(Space, Step);

    public Key NextPoseKey => Key.Pose(Space, Step + 1);

    /// <summary>Shared by a posterior and all that is prepared from it.</summary>
    internal object Identity { get; }

    internal StepStatistics Statistics { get; }

    /// <summary>Steps that <see cref="StepStatistics"/> has yet to take in, newest first.</summary>
    internal ImmutableStack<StepFactors> Unlearnt { get; private init; } = [];

    /// <summary>This step's relinearisation is done.</summary>
    internal bool IsPrepared { get; private init; }

    /// <summary>The cliques on top of the tree, as Prepare left them, the root last.</summary>
    internal Key[][] Lifted { get; private init; } = [];

    /// <summary>The state before step 0.</summary>
    public static SlamState Start(Space space, SlamOptions options) =>
        new(space, options, EmptyBelief(options), -1, Value.IdentityPose(space), new(), StepStatistics.None);

    /// <summary>Factorises a stored belief anew: its <see cref="Belief.Variables"/> and <see cref="Belief.Factors"/>.</summary>
    /// <exception cref="UnsolvableException">They have no unique, finite solution.</exception>
    public static SlamState Restore(SlamOptions options, ReadOnlySpan<Variable> variables, ReadOnlySpan<Factor> factors)
    {
        Variable[] placed = [.. variables];
        var newest = placed.Select(variable => variable.Key).Where(key => key.IsPose).MaxBy(key => key.Index);
        var empty = EmptyBelief(options);
        var belief = empty.Apply(new() { Placed = placed, Added = new StepPoints(empty, placed).Linearize(factors), Last = [[newest]] });
        return new(newest.Space, options, belief, newest.Index, belief.Estimate(newest), new(), StepStatistics.None);
    }

    /// <summary>The mapped landmarks whose linearisation points are within a radius. Cheap once the state is prepared.</summary>
    internal IEnumerable<Key> LandmarksNear(Point3 centre, double radius) =>
        (Unlearnt.IsEmpty ? Statistics.Landmarks : null)?.Near(Belief, centre, radius)
        ?? Belief.Variables.Where(v => !v.Key.IsPose && (v.Value.Position - centre).Length <= radius).Select(v => v.Key);

    /// <summary>Those of <see cref="LandmarksNear"/> that a plan may count on seeing, the oldest first.</summary>
    internal IEnumerable<Key> DependableLandmarksNear(Point3 centre, double radius) =>
        LandmarksNear(centre, radius).Where(key => !Statistics.Absent.Contains(key)).OrderBy(key => key.Index);

    internal SlamState Prepared(Belief belief, StepStatistics statistics, Key[][] lifted) =>
        new(Space, Options, belief, Step, belief == Belief ? Pose : belief.Estimate(PoseKey), Identity, statistics)
        {
            IsPrepared = true,
            Lifted = lifted,
        };

    internal SlamState Corrected(Belief posterior, StepFactors step, in Value pose) =>
        new(Space, Options, posterior, Step + 1, pose, new(), Statistics) { Unlearnt = Unlearnt.Push(step) };

    /// <summary>The order that an elimination of the next step must keep: what is lifted, and the next pose after it.</summary>
    internal Key[][] OrderWithNextPose() => Lifted.Length == 0 ? [[NextPoseKey]] : [.. Lifted[..^1], [.. Lifted[^1], NextPoseKey]];

    private static Belief EmptyBelief(SlamOptions options) => options.Method == UpdateMethod.Batch
        ? BatchBelief.Blank
        : BayesTree.Of(options.KeepsReflections ? Factorization.Qr : Factorization.Cholesky);
}
