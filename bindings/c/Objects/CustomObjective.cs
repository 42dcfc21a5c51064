using Rub.Math.Planning;
using Rub.Native.Abi;
using Rub.Perception.Wire;

namespace Rub.Native.Objects;

/// <summary>An objective that is a caller's function. It serves one plan.</summary>
internal sealed unsafe class CustomObjective(RubObjective function) : IObjective, IDisposable
{
    // The call that this thread is in.
    [ThreadStatic]
    private static Visit? current;

    private bool hasEnded;

    public bool HeedsUncertainty => true;

    /// <summary>For the outlook that the caller's function has just been given.</summary>
    public static (PredictedCovariance Joint, LentMemory Memory) JointOf(RubOutlook* outlook) =>
        current is { } visit && visit.Address == (nint)outlook
            ? (visit.Outlook.Joint, visit.Memory)
            : throw Field.Body["outlook"].Refuse("lasts only until the objective that was given it returns");

    public double Cost(in Outlook outlook, in Goal goal, Vehicle vehicle)
    {
        ObjectDisposedException.ThrowIf(hasEnded, this);
        var action = outlook.Action.ToArray();
        var pose = outlook.Pose.ToArray();
        var cost = double.NaN;
        using var memory = new LentMemory();
        fixed (double* actionData = action, poseData = pose)
        {
            var given = new RubOutlook
            {
                Action = new(actionData, action.Length),
                Pose = new(poseData, pose.Length),
                PositionSigma = outlook.PositionSigma,
            };
            current = new((nint)(&given), outlook, memory);
            Callbacks.Enter();
            var code = function.Cost(function.User, &given, &cost);
            Callbacks.Leave();
            current = null;
            if (code != 0)
                throw new StatusException(Status.CallbackFailed, $"the objective returned {code}");
        }
        // Infinity rules a step out.
        return double.IsFinite(cost) || double.IsPositiveInfinity(cost)
            ? cost
            : throw new StatusException(Status.CallbackFailed, $"the objective gave a cost of {cost}");
    }

    public void Dispose() => hasEnded = true;

    private sealed record Visit(nint Address, Outlook Outlook, LentMemory Memory);
}
