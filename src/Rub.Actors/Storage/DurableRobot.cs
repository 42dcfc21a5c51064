using System.Security.Cryptography;
using Google.Protobuf;
using Rub.Actors.Robot;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Actors.Storage;

/// <summary>A robot as the store has it. It is immutable, so readers and snapshots work on it while steps go on.</summary>
internal sealed record DurableRobot(RobotSettings Settings, RobotState State)
{
    /// <summary>Each step's encoded <see cref="Receipt"/>: repeats are answered, and events resumed, from these.</summary>
    public ImmutableList<ByteString> Receipts { get; init; } = [];

    /// <summary>With the prior that holds the first pose.</summary>
    public long Factors { get; init; }

    public Noise? LastMotionNoise { get; init; }

    public int Step => State.Slam.Step;

    public static DurableRobot Start(RobotSettings settings) => new(settings, settings.Start());

    /// <summary>Equal for requests that say the same, however their JSON is laid out.</summary>
    public static ulong Fingerprint(IMessage body) =>
        System.Buffers.Binary.BinaryPrimitives.ReadUInt64LittleEndian(SHA256.HashData(body.ToByteArray()));

    public Receipt ReceiptOf(int step) => Receipt.Parser.ParseFrom(Receipts[step]);

    public StepAnswer AnswerTo(int step)
    {
        var receipt = ReceiptOf(step);
        var answer = new StepAnswer
        {
            Step = step,
            Pose = Vector.Of(receipt.Pose),
            Covariance = Rows.Of(Triangle.Size(receipt.Covariance), (i, j) => Triangle.Entry(receipt.Covariance, i, j)),
            Update = new()
            {
                Cache = receipt.Cache,
                Kept = receipt.Kept,
                Removed = receipt.Removed,
                Added = receipt.Added,
                Ms = receipt.Ms,
            },
        };
        if (receipt.HasTime)
            answer.Time = receipt.Time;
        return answer;
    }

    public StatusAnswer Status()
    {
        var last = AnswerTo(Step);
        return new()
        {
            Step = Step,
            Pose = last.Pose,
            Covariance = last.Covariance,
            Landmarks = State.FrontEnd.Landmarks.Count,
            Factors = Factors - 1,
        };
    }

    /// <summary>The event that records a step, and the robot once that is durable.</summary>
    /// <exception cref="UnsolvableException">The new pose's covariance is not finite.</exception>
    /// <exception cref="ArgumentException">A factor cannot be stored.</exception>
    public (IStored Event, DurableRobot Next) Record(StepTaken taken, ulong fingerprint, double? time)
    {
        var (slam, step, report) = (taken.State.Slam, taken.Factors, taken.Report);
        var covariance = slam.Belief.Covariance(slam.PoseKey);
        var receipt = new Receipt
        {
            Fingerprint = fingerprint,
            Pose = { slam.Pose.ToArray() },
            Covariance = { Triangle.Of(slam.Pose.Dimension, (i, j) => covariance[i, j]) },
            Cache = report.Cache.ToString().ToLowerInvariant(),
            Kept = report.Kept,
            Removed = report.Removed,
            Added = report.Added,
            Ms = report.Milliseconds,
        };
        if (!receipt.Covariance.All(double.IsFinite))
            throw UnsolvableException.Overflow(slam.PoseKey);
        if (time is { } seconds)
            receipt.Time = seconds;
        var applied = new StepApplied
        {
            Step = slam.Step,
            Added = GraphCodec.Encode([step.Pose, .. step.Landmarks], step.Factors),
            HasMotion = step.Motion is not null,
            Retracted = step.Retracted.IsEmpty ? null : GraphCodec.Encode([], step.Retracted),
            FrontEndChange = FrontEndCodec.Change(State.FrontEnd, taken.State.FrontEnd),
            Receipt = receipt,
        };
        IStored stored = slam.Step == 0 ? new RobotCreated { Settings = Settings.Encode(), First = applied } : applied;
        return (stored, After(applied, taken.State, step.Motion));
    }

    public DurableRobot After(StepApplied applied, RobotState state, Factor? motion) => this with
    {
        State = state,
        Receipts = Receipts.Add(applied.Receipt.ToByteString()),
        Factors = Factors + applied.Added.Factors.Count - (applied.Retracted?.Factors.Count ?? 0),
        LastMotionNoise = motion?.Noise ?? LastMotionNoise,
    };

    public RobotSnapshot ToSnapshot() => new()
    {
        Settings = Settings.Encode(),
        Graph = GraphCodec.Encode(State.Slam.Belief.Variables, State.Slam.Belief.Factors),
        FrontEnd = FrontEndCodec.Change(Settings.Start().FrontEnd, State.FrontEnd),
        Receipts = { Receipts },
        LastMotionNoise = LastMotionNoise?.Encode(),
    };
}
