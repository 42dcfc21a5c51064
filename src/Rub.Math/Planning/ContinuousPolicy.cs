using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Math.Planning;

/// <summary>
/// Optimises speed and turns over the horizon. Each candidate searches a third of the first turn's range, so the cache
/// gets three different beliefs. The search uses no gradient, as the cost jumps wherever a landmark enters the view.
/// </summary>
internal sealed record ContinuousPolicy(Goal Goal, Vehicle Vehicle) : GoalPolicy(Goal, Vehicle)
{
    public const int DefaultHorizon = 5;

    private const int Speed = 0, Yaw = 1, Pitch = 2, MaxSweeps = 4;

    private static readonly Sector[] Sectors = [new(-1 / 3.0, 1 / 3.0), new(1 / 3.0, 1), new(-1, -1 / 3.0)];

    public int Horizon { get; init => field = Within(value, 1, MaxHorizon, "the horizon"); } = DefaultHorizon;

    public override int StepsAhead => Horizon;

    protected override IReadOnlyList<ICandidate> Candidates(SlamState prepared)
    {
        var lookAhead = new LookAhead(prepared, this, Horizon * Vehicle.StepLength, detours: true);
        return [.. Sectors.Select(sector => new Candidate(lookAhead, () => Optimize(lookAhead, sector)))];
    }

    /// <summary>
    /// First as if the robot were certain; then, if that plan comes near the limit, on the beliefs themselves. An
    /// objective that reads the joint covariance is searched on the beliefs from the start.
    /// </summary>
    private Rollout Optimize(LookAhead lookAhead, Sector sector)
    {
        var controls = Pursuit(lookAhead, sector);
        int[] turns = Vehicle.Space == Space.Planar ? [Yaw] : [Yaw, Pitch];
        var readsJoint = lookAhead.ReadsJoint(controls.Select(lookAhead.Vehicle.Action));
        if (readsJoint)
            controls = Arcs(sector).Prepend(controls).MinBy(start => Follow(start).Cost)!;
        Func<double> cost = readsJoint ? () => Follow(controls).Cost : () => lookAhead.CertainCost(controls);
        foreach (var stride in (ReadOnlySpan<double>)[0.4, 0.1, 0.025])
            Descend(controls, [Speed, .. turns], stride, MaxSweeps, sector, cost);
        var plan = Follow(controls);
        if (!Objective.HeedsUncertainty || plan.PositionSigma < Detours.Caution * lookAhead.Goal.SigmaLimit)
            return plan;
        Descend(controls, turns, 0.5, sweeps: 1, sector, () => Follow(controls).Cost);
        return Follow(controls);

        Rollout Follow(Control[] some) => lookAhead.Follow([.. some.Select(lookAhead.Vehicle.Action)]);
    }

    /// <summary>
    /// Further starts, which turn for some steps and then drive straight on. A landmark that is out of view does not
    /// change the covariance, so no nudge of the direct way would lead towards it.
    /// </summary>
    private IEnumerable<Control[]> Arcs(Sector sector)
    {
        // All the way to the sector's side, or not at all for the one that is ahead.
        var yaw = double.Sign(sector.Min + sector.Max);
        for (var turning = 1; turning <= (yaw == 0 ? 1 : Horizon); turning++)
            yield return [.. Enumerable.Range(0, Horizon).Select(step => new Control(1, step < turning ? yaw : 0))];
    }

    private Control[] Pursuit(LookAhead lookAhead, Sector sector)
    {
        var controls = new Control[Horizon];
        var pose = lookAhead.Belief.Pose;
        for (var step = 0; step < Horizon; step++)
        {
            var direct = lookAhead.Vehicle.Pursue(pose, lookAhead.Goal.Position);
            controls[step] = Nudged(direct, Yaw, 0, step == 0 ? sector : Sector.Whole);
            pose = pose.Compose(lookAhead.Vehicle.Action(controls[step]));
        }
        return controls;
    }

    /// <summary>Compass search: nudges each control in turn, and keeps what lowers the cost.</summary>
    private static void Descend(
        Control[] controls, int[] axes, double stride, int sweeps, Sector first, Func<double> cost)
    {
        var best = cost();
        var before = double.PositiveInfinity;
        for (var sweep = 0; sweep < sweeps && best < before; sweep++)
        {
            before = best;
            for (var step = 0; step < controls.Length; step++)
                foreach (var axis in axes)
                    if (!Improves(step, axis, stride))
                        Improves(step, axis, -stride);
        }

        bool Improves(int step, int axis, double amount)
        {
            var old = controls[step];
            controls[step] = Nudged(old, axis, amount, step == 0 ? first : Sector.Whole);
            var tried = controls[step] == old ? best : cost();
            if (tried < best)
            {
                best = tried;
                return true;
            }
            controls[step] = old;
            return false;
        }
    }

    private static Control Nudged(Control control, int axis, double amount, Sector sector) => axis switch
    {
        Speed => control with { Speed = double.Clamp(control.Speed + amount, 0, 1) },
        Yaw => control with { Yaw = double.Clamp(control.Yaw + amount, sector.Min, sector.Max) },
        _ => control with { Pitch = double.Clamp(control.Pitch + amount, -1, 1) },
    };

    private readonly record struct Sector(double Min, double Max)
    {
        public static Sector Whole => new(-1, 1);
    }
}
