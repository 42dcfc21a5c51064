using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Reuse.Outliers;
using Rub.Perception.FrontEnds;

namespace Rub.Actors.Pipeline;

/// <summary>A robot after a change, and what the change did.</summary>
internal sealed record Corrected(RobotState State, AmendmentResult Result);

/// <summary>
/// One change on its way through the phases: Prepare, Predict, Perceive, Correct. The actors hand it from one to the
/// next; experiments and recovery call the same phases in a row. It is immutable, so any phase can be run again.
/// </summary>
internal sealed record Cycle
{
    private Cycle(RobotState state)
    {
        Prepared = state.Slam;
        FrontEnd = state.FrontEnd;
    }

    public SlamState Prepared { get; private init; }

    /// <summary>As it was before the change, until that has been perceived.</summary>
    public FrontEnd FrontEnd { get; private init; }

    public FutureBelief? Future { get; private init; }

    /// <summary>Null until the change has been perceived.</summary>
    public Amendment? Amendment { get; private init; }

    private InlierDecision? Ruling { get; init; }

    /// <summary>Makes the belief ready for a motion. One that is prepared already is only ordered anew.</summary>
    public static Cycle Prepare(RobotState state, Motion? expected) =>
        new(state with { Slam = Phases.PrepareWith(state.Slam, expected, state.FrontEnd) });

    /// <summary>For a change that is made again: what leaves the belief is what left it the first time.</summary>
    public static Cycle PrepareAgain(RobotState state, Reduction reduction) =>
        new(state with { Slam = Phases.PrepareAgain(state.Slam, reduction) });

    /// <summary>For measurements that have arrived, and so have no time to gain by a better order.</summary>
    public static Cycle PrepareIfNeeded(RobotState state, Motion? odometry) =>
        state.Slam.IsPrepared ? new(state) : Prepare(state, odometry);

    public Cycle Predict(Motion? action) => action is null ? this : Expect(Phases.Predict(Prepared, action));

    /// <summary>
    /// In place of <see cref="Predict"/>: takes a belief that was predicted elsewhere, if there is one.
    /// </summary>
    public Cycle Expect(FutureBelief? future) =>
        future is null ? this : this with { Future = future, Prepared = future.Prepared };

    public Cycle Perceive(Input input)
    {
        var known = FrontEnd.After(Prepared.Reduced);
        var (amendment, next) =
            input.Frame is { } frame
                ? known.Perceive(frame.Extracted(), Prepared, Future?.Action)
                : (input.Amendment!, known);
        return Given(amendment, next);
    }

    /// <summary>In place of <see cref="Perceive"/>: takes what was perceived before, and perhaps judged.</summary>
    public Cycle Given(Amendment amendment, FrontEnd next, InlierDecision? ruling = null) =>
        this with { Amendment = amendment, FrontEnd = next, Ruling = ruling };

    public Corrected Correct()
    {
        var amendment = Amendment ?? throw new InvalidOperationException("nothing has been perceived");
        var result = Phases.Amend(Prepared, amendment, Future, Ruling);
        return new(new(result.Posterior, FrontEnd), result);
    }
}
