using Google.Protobuf.Collections;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage.Codecs;
using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception;
using Rub.Perception.Mapping;
using Rub.Perception.Persistence;
using Rub.Perception.Wire;

namespace Rub.Actors.Storage;

/// <summary>
/// A robot as the store has it. It is immutable, so readers and snapshots work on it while steps go on.
/// </summary>
internal sealed record StoredRobot(Robot State) : IRobot
{
    /// <summary>A robot that does not retain all has the answers and the poses of so many steps in memory.</summary>
    public const int RecentSteps = 1024;

    public RobotSpec Spec => State.Spec;

    public Receipts Steps { get; init; } = new(0, []);

    public Receipts Amendments { get; init; } = new(1, []);

    public JournalIndex Index { get; init; } = JournalIndex.Empty;

    /// <summary>How many consistency checks have changed a decision. The store and HTTP call each a review.</summary>
    public int Reviews { get; init; }

    /// <summary>The newest pose after a review, if that was the last change.</summary>
    public Receipt? ReviewReceipt { get; init; }

    /// <summary>
    /// With the prior that holds the first pose, and with rejected ones. It is not told of those that are folded.
    /// </summary>
    public long Factors { get; init; }

    public Noise? LastMotionNoise { get; init; }

    /// <summary>Of all its observations, each as it came.</summary>
    public InlierStatistics Inliers { get; init; }

    public int Step => State.Slam.Step;

    public bool RetainsAll => State.Slam.Options.Retain == Retention.All;

    /// <summary>How many steps, amendments and reviews have followed step 0.</summary>
    public long Changes => (long)Step + Amendments.Last + Reviews;

    /// <summary>The answer to the newest amendment, if no step has followed it.</summary>
    public StepAnswer? AmendedAnswer =>
        Amendments[Amendments.Last] is { } receipt && receipt.Step == Step
            ? AnswerToAmendment(receipt, Amendments.Last)
            : null;

    public StepAnswer? ReviewedAnswer => ReviewReceipt is { } receipt ? AnswerOf(receipt, Step) : null;

    /// <summary>Nothing has been added to it since it was stored in format 1.</summary>
    public bool IsAsInFormat1 => Amendments.Last == 0 && Steps[Step] is { HasSettled: false };

    public static StoredRobot Start(RobotSpec spec) => new(new Robot(InService(spec)));

    public static RobotSpec InService(RobotSpec spec) =>
        (spec with { Options = spec.Options with { HistorySteps = RecentSteps } }).ForAnySightings();

    public static StepAnswer AnswerToAmendment(Receipt receipt, int number)
    {
        var answer = AnswerOf(receipt, receipt.Step);
        answer.Amendment = number;
        return answer;
    }

    public StoredRobot InSite(SiteView site) =>
        ReferenceEquals(State.Scans?.Map.Site, site) ? this : this with { State = State.InSite(site) };

    public StepAnswer AnswerToStep(int number) => AnswerOf(Steps[number]!, number);

    public StatusAnswer Status()
    {
        var last = ReviewedAnswer ?? AmendedAnswer ?? AnswerToStep(Step);
        var slam = State.Slam;
        var held = slam.MayHaveMarginalizedPoses
            ? BeliefSize.Of(slam.Belief)
            : new(Step + 1, State.Perception.Landmarks.Count, (int)Factors - slam.Outliers.Rejected.Count);
        var status = StatusAnswer.Of(State, held);
        status.Pose = last.Pose;
        status.Covariance = last.Covariance;
        status.TotalFactors = Factors - 1;
        status.Amendment = Amendments.Last;
        status.Settled = last.Settled;
        status.FirstStep = Index.FirstStep;
        status.Velocity = last.Velocity;
        status.Bias = last.Bias;
        status.Geodetic = last.Geodetic;
        if (last.HasLost)
            status.Lost = last.Lost;
        return status;
    }

    public StoredRobot After(ChangeApplied applied, Amendment amendment, Robot state) => (this with
    {
        State = state,
        Reviews = int.Max(Reviews, applied.Review),
        ReviewReceipt = applied.Review == 0 ? null : applied.Receipt,
        Steps = applied.IsStep ? Steps.Add(applied.Receipt) : Steps,
        Amendments = applied.Amendment == 0 ? Amendments : Amendments.Add(applied.Receipt),
        Index = Index.After(applied, Step + 1, Amendments.Last + 1),
        Factors = Factors + applied.Added.Factors.Count - amendment.Removed.Length,
        LastMotionNoise = WheelFactor.OdometryOf(amendment.Motion)?.Noise ?? LastMotionNoise,
    }).Trimmed();

    /// <summary>For a robot that is itself the journal's next event.</summary>
    /// <param name="keptSteps">The least that is left of its history.</param>
    public StoredRobot AsBase(int keptSteps) =>
        (this with { Index = Index.AfterBase(Step + 1, Amendments.Last + 1, keptSteps) }).Trimmed();

    public static StepAnswer AnswerOf(Receipt receipt, int step)
    {
        var answer = new StepAnswer
        {
            Step = step,
            Pose = Vector.Of(receipt.Pose),
            Covariance = RowsOf(receipt.Covariance),
            Velocity = receipt.Velocity.Count > 0 ? Vector.Of(receipt.Velocity) : null,
            VelocityCovariance = receipt.Velocity.Count > 0 ? RowsOf(receipt.VelocityCovariance) : null,
            Bias = receipt.Bias.Count > 0 ? Vector.Of(receipt.Bias) : null,
            Geodetic = receipt.Geodetic.Count > 0 ? Vector.Of(receipt.Geodetic) : null,
            Update = UpdateOf(receipt),
        };
        if (receipt.HasTime)
            answer.Time = receipt.Time;
        if (receipt.HasSettled)
            answer.Settled = receipt.Settled;
        if (receipt.HasRejected)
            answer.Rejected = receipt.Rejected;
        if (receipt.HasLost)
            answer.Lost = receipt.Lost;
        if (receipt.HasImuGap)
            answer.ImuGap = receipt.ImuGap;
        return answer;
    }

    private static UpdateAnswer UpdateOf(Receipt receipt)
    {
        var update = new UpdateAnswer
        {
            Cache = receipt.Cache,
            Kept = receipt.Kept,
            Removed = receipt.Removed,
            Added = receipt.Added,
            Ms = receipt.Ms,
        };
        if (receipt.SettleIterations > 0)
        {
            update.SettleIterations = receipt.SettleIterations;
            update.SettleMs = receipt.SettleMs;
        }
        return update;
    }

    private static Rows RowsOf(RepeatedField<double> triangle) =>
        Rows.Of(UpperTriangle.Size(triangle), (i, j) => UpperTriangle.Entry(triangle, i, j));

    private StoredRobot Trimmed() => RetainsAll ? this : this with
    {
        Steps = Steps.From(int.Max(Index.FirstStep, Step + 1 - RecentSteps)),
        Amendments = Amendments.From(int.Max(Index.FirstAmendment, Amendments.Last + 1 - RecentSteps)),
    };
}
