using Rub.Actors.Pipeline;
using Rub.Actors.Robot;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Reuse;

namespace Rub.Actors.Storage;

/// <summary>A robot as the store has it. It is immutable, so readers and snapshots work on it while steps go on.</summary>
internal sealed record StoredRobot(RobotSettings Settings, RobotState State) : IRobot
{
    public Receipts Steps { get; init; } = new(0, []);

    public Receipts Amendments { get; init; } = new(1, []);

    /// <summary>How many reviews have made a ruling.</summary>
    public int Reviews { get; init; }

    /// <summary>The newest pose after a review, if that was the last change.</summary>
    public Receipt? ReviewReceipt { get; init; }

    /// <summary>With the prior that holds the first pose, and with rejected ones.</summary>
    public long Factors { get; init; }

    public Noise? LastMotionNoise { get; init; }

    /// <summary>Of the observations since it was loaded, each as it came.</summary>
    public Verdicts Verdicts { get; init; }

    public int Step => State.Slam.Step;

    /// <summary>How many steps, amendments and reviews have followed step 0.</summary>
    public long Changes => (long)Step + Amendments.Last + Reviews;

    /// <summary>The answer to the newest amendment, if no step has followed it.</summary>
    public StepAnswer? AmendedAnswer => Amendments[Amendments.Last]?.Step == Step ? AnswerToAmendment(Amendments.Last) : null;

    public StepAnswer? ReviewedAnswer => ReviewReceipt is { } receipt ? AnswerOf(receipt, Step) : null;

    /// <summary>Nothing has been added to it since it was stored in format 1.</summary>
    public bool IsAsInFormat1 => Amendments.Last == 0 && Steps[Step] is { HasSettled: false };

    public static StoredRobot Start(RobotSettings settings) => new(settings, settings.Start());

    /// <summary>Factorises the snapshot.</summary>
    public static StoredRobot Restore(RobotSettings settings, RobotSnapshot snapshot)
    {
        var start = Start(settings);
        var graph = new GraphDecoder(snapshot.Graph, start.Settings.Space);
        var factors = graph.Factors();
        var numbered = snapshot.HasNextFactorNumber
            ? snapshot.Graph.Factors.Zip(factors, (stored, factor) => (stored.Number, factor))
            : factors.Select((factor, place) => ((long)place, factor));
        var slam = SlamState.RestoreNumbered(
            start.State.Slam.Options, graph.Variables(), numbered, long.Max(snapshot.NextFactorNumber, factors.Length));
        var docket = snapshot.Docket.Decode(slam.Space);
        return start with
        {
            State = new(slam.With(docket), FrontEndCodec.Apply(start.State.FrontEnd, snapshot.FrontEnd, slam.Space)),
            Steps = new(snapshot.FirstStep, [.. snapshot.Receipts]),
            Amendments = new(snapshot.ForgottenAmendments + 1, [.. snapshot.AmendmentReceipts]),
            Reviews = snapshot.Reviews,
            ReviewReceipt = snapshot.ReviewReceipt,
            Factors = factors.Length + docket.Rejected.Count,
            LastMotionNoise = snapshot.LastMotionNoise?.Decode(),
        };
    }

    public StepAnswer AnswerToStep(int number) => AnswerOf(Steps[number]!, number);

    public StepAnswer AnswerToAmendment(int number)
    {
        var receipt = Amendments[number]!;
        var answer = AnswerOf(receipt, receipt.Step);
        answer.Amendment = number;
        return answer;
    }

    public StatusAnswer Status()
    {
        var last = ReviewedAnswer ?? AmendedAnswer ?? AnswerToStep(Step);
        return new()
        {
            Step = Step,
            Pose = last.Pose,
            Covariance = last.Covariance,
            Landmarks = State.FrontEnd.Landmarks.Count,
            Factors = Factors - 1,
            Amendment = Amendments.Last,
            Settled = last.Settled,
        };
    }

    public StoredRobot After(ChangeApplied applied, Amendment amendment, RobotState state) => this with
    {
        State = state,
        Reviews = int.Max(Reviews, applied.Review),
        ReviewReceipt = applied.Review == 0 ? null : applied.Receipt,
        Steps = applied.IsStep ? Steps.Add(applied.Receipt) : Steps,
        Amendments = applied.Amendment == 0 ? Amendments : Amendments.Add(applied.Receipt),
        Factors = Factors + applied.Added.Factors.Count - amendment.Removed.Length,
        LastMotionNoise = amendment.Motion?.Noise ?? LastMotionNoise,
    };

    public RobotSnapshot ToSnapshot()
    {
        var graph = new GraphEncoder();
        foreach (var variable in State.Slam.Belief.Variables)
            graph.Add(variable);
        foreach (var factor in State.Slam.Belief.LinearFactors)
            graph.Add(factor.Source).Number = factor.Number;
        return new()
        {
            Settings = Settings.Encode(),
            Graph = graph.Graph,
            NextFactorNumber = State.Slam.NextFactorNumber,
            FrontEnd = FrontEndCodec.Whole(State.FrontEnd),
            FirstStep = Steps.First,
            Receipts = { Steps.Encoded },
            ForgottenAmendments = Amendments.First - 1,
            AmendmentReceipts = { Amendments.Encoded },
            LastMotionNoise = LastMotionNoise?.Encode(),
            Docket = State.Slam.Docket.Encode(),
            Reviews = Reviews,
            ReviewReceipt = ReviewReceipt,
        };
    }

    private static StepAnswer AnswerOf(Receipt receipt, int step)
    {
        var answer = new StepAnswer
        {
            Step = step,
            Pose = Vector.Of(receipt.Pose),
            Covariance = Rows.Of(Triangle.Size(receipt.Covariance), (i, j) => Triangle.Entry(receipt.Covariance, i, j)),
            Update =
                new() { Cache = receipt.Cache, Kept = receipt.Kept, Removed = receipt.Removed, Added = receipt.Added, Ms = receipt.Ms },
        };
        if (receipt.HasTime)
            answer.Time = receipt.Time;
        if (receipt.HasSettled)
            answer.Settled = receipt.Settled;
        if (receipt.SettleIterations > 0)
            (answer.Update.SettleIterations, answer.Update.SettleMs) = (receipt.SettleIterations, receipt.SettleMs);
        if (receipt.HasRejected)
            answer.Rejected = receipt.Rejected;
        return answer;
    }
}
