using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Reuse.Outliers;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Robots;

/// <summary>
/// One change on its way through the phases: Prepare, Predict, Perceive, Correct. The actors hand it from one to the
/// next; a robot without them, experiments and recovery call the same phases in a row. It is immutable, so any phase
/// can be run again.
/// </summary>
internal sealed record Cycle
{
    private readonly RobotSpec spec;

    private Cycle(Robot robot, SlamState prepared)
    {
        spec = robot.Spec;
        Prepared = prepared;
        Perception = robot.Perception;
    }

    public SlamState Prepared { get; private init; }

    /// <summary>As it was before the change, until that has been perceived.</summary>
    public PerceptionState Perception { get; private init; }

    public FutureBelief? Future { get; private init; }

    /// <summary>Null until the change has been perceived.</summary>
    public Amendment? Amendment { get; private init; }

    private InlierDecision? Decision { get; init; }

    /// <summary>Makes the belief ready for a motion. One that is prepared already is only ordered anew.</summary>
    public static Cycle Prepare(Robot robot, Motion? expected) =>
        new(robot, Phases.PrepareWith(robot.Slam, expected, new RetentionHints(robot.Perception)));

    /// <summary>For a change that is made again: what leaves the belief is what left it the first time.</summary>
    public static Cycle PrepareAgain(Robot robot, Reduction reduction) =>
        new(robot, Phases.PrepareAgain(robot.Slam, reduction));

    /// <summary>For measurements that have arrived, and so have no time to gain by a better order.</summary>
    public static Cycle PrepareIfNeeded(Robot robot, Motion? odometry) =>
        robot.Slam.IsPrepared ? new(robot, robot.Slam) : Prepare(robot, odometry);

    /// <summary>Predicts what a search has found, whatever the action will be.</summary>
    public Cycle Foresee(ISearchResult? found) =>
        found is null ? this : this with { Prepared = Phases.Foresee(Prepared, found.Factors) };

    public Cycle Predict(Motion? action) => action is null ? this : Expect(Phases.Predict(Prepared, action));

    /// <summary>
    /// In place of <see cref="Predict"/>: takes a belief that was predicted elsewhere, if there is one.
    /// </summary>
    public Cycle Expect(FutureBelief? future) =>
        future?.From(Prepared) is { } current ? this with { Future = current, Prepared = current.Prepared } : this;

    /// <exception cref="InputException">A measurement cannot be used.</exception>
    public Cycle Perceive(Input input)
    {
        var known = Perception.After(Prepared.Reduced);
        if (input.Frame is not { } frame)
            return Given(input.Amendment!, known);
        if (!frame.Imu.IsEmpty && spec.Rig?.Imu is null)
            throw new InputException("imu samples are for a robot that was created with an IMU");
        var (amendment, next) = known.Perceive(frame.Extracted(), Prepared, Future, input.Found);
        return Given(amendment, next);
    }

    /// <summary>In place of <see cref="Perceive"/>: takes what was perceived before, and perhaps gated.</summary>
    public Cycle Given(Amendment amendment, PerceptionState next, InlierDecision? decision = null) =>
        this with { Amendment = amendment, Perception = next, Decision = decision };

    public StepOutput Correct()
    {
        var amendment = Amendment ?? throw new InvalidOperationException("nothing has been perceived");
        var result = Phases.Amend(Prepared, amendment, Future, Decision);
        return new(new(spec, result.Posterior, Perception), result);
    }
}
