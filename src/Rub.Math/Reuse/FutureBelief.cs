using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse;

/// <summary>The belief that one action would lead to, kept so that inference can repair it.</summary>
public sealed class FutureBelief
{
    internal FutureBelief(SlamState prepared, Motion action, Variable[] variables, PlannedTree? plan)
    {
        Prepared = prepared;
        Action = action;
        Variables = variables;
        Plan = plan;
    }

    public Motion Action { get; }

    /// <summary>The step that it predicts.</summary>
    public int Step => Prepared.Step + 1;

    /// <summary>Where the action leads.</summary>
    public Value Pose => Variables[0].Value;

    /// <summary>With the motion and the predicted observations. Null for a method that reuses nothing.</summary>
    public Belief? Belief => field ??= (Plan ?? Prediction.OfMotionAlone(this))?.Full;

    internal SlamState Prepared { get; }

    /// <summary>The next pose, the other variables of the motion, and then the hypothetical landmarks.</summary>
    internal Variable[] Variables { get; }

    /// <summary>So many of them, the first, come with the motion.</summary>
    internal int MotionVariables { get; init; } = 1;

    /// <summary>Null if nothing of it could be kept.</summary>
    internal PlannedTree? Plan { get; }

    /// <summary>
    /// Of some beliefs, the one whose action is nearest to what the robot did; null if there are none.
    /// </summary>
    public static FutureBelief? Nearest(IEnumerable<FutureBelief> futures, Motion odometry) =>
        futures.MinBy(future => future.Action.Delta.DistanceTo(odometry.Delta));

    /// <summary>For a state that it <see cref="Follows"/>, and that may have foreseen some factors since.</summary>
    internal FutureBelief From(SlamState state) => state.Foreseen is null || state.Foreseen == Prepared.Foreseen
        ? this
        : new(state, Action, Variables, null) { MotionVariables = MotionVariables };

    /// <summary>Whether this was predicted from that state, prepared or not.</summary>
    internal bool Follows(SlamState state) => Prepared.Identity == state.Identity;
}
