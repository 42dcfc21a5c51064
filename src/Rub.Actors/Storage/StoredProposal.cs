using System.Buffers.Binary;
using System.Security.Cryptography;
using Google.Protobuf;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage.Codecs;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Perception;
using Rub.Perception.Persistence;

namespace Rub.Actors.Storage;

/// <summary>A change to a stored robot, with what the journal keeps of its request.</summary>
internal sealed record StoredProposal(StoredRobot Robot, Frame Frame, ulong Fingerprint) : Proposal(Robot, new(Frame))
{
    /// <summary>Equal for requests that say the same, however their JSON is laid out.</summary>
    public static ulong FingerprintOf(IMessage body) =>
        BinaryPrimitives.ReadUInt64LittleEndian(SHA256.HashData(body.ToByteArray()));

    /// <summary>The event that records the change, and the robot once that is durable.</summary>
    /// <exception cref="UnsolvableException">The newest pose's covariance is not finite.</exception>
    /// <exception cref="ArgumentException">A factor cannot be stored.</exception>
    public (IStored Event, StoredRobot Next) Record(StepOutput output)
    {
        var slam = output.Robot.Slam;
        var amendment = output.Result.Applied;
        var applied = AmendmentCodec.Encode(amendment, output.Result.Decision, output.Result.Reduced?.Reduction);
        applied.Step = slam.Step;
        applied.FrontEndChange = PerceptionCodec.Change(
            Robot.State.Perception.After(output.Result.Reduced), output.Robot.Perception);
        applied.Receipt = ReceiptFor(output);
        applied.Receipt.Fingerprint = Fingerprint;
        if (Frame.Time is { } seconds)
            applied.Receipt.Time = seconds;
        if (amendment.Pose is null)
        {
            applied.Amendment = Robot.Amendments.Last + 1;
            applied.Receipt.Step = slam.Step;
        }

        InlierStatistics inliers = default;
        if (output.MayReject)
        {
            inliers = output.CountInliers();
            applied.Receipt.Rejected = (int)inliers.Total.Rejected;
        }
        IStored stored = Robot.Step < 0
            ? new RobotCreated { Settings = Robot.Spec.Encode(), First = applied }
            : applied;
        return (stored, Robot.After(applied, amendment, output.Robot) with { Inliers = Robot.Inliers + inliers });
    }

    /// <summary><see cref="Record"/> for the decision of a consistency check, which has no request.</summary>
    public static (IStored Event, StoredRobot Next) RecordInlierDecision(StoredRobot robot, StepOutput decided)
    {
        var applied = AmendmentCodec.Encode(decided.Result.Applied, decided.Result.Decision);
        applied.Step = robot.Step;
        applied.Review = robot.Reviews + 1;
        applied.FrontEndChange = new();
        applied.Receipt = ReceiptFor(decided);
        applied.Receipt.Step = robot.Step;
        return (applied, robot.After(applied, decided.Result.Applied, decided.Robot));
    }

    private static Receipt ReceiptFor(StepOutput output)
    {
        var report = output.Result.Report;
        var receipt = new Receipt
        {
            Pose = { output.Pose.ToArray() },
            Covariance = { TriangleOf(output.Covariance) },
            Cache = report.Cache.ToString().ToLowerInvariant(),
            Kept = report.Kept,
            Removed = report.Removed,
            Added = report.Added,
            Ms = report.Milliseconds,
            Settled = output.Settled,
            Velocity = { output.Velocity?.ToArray() ?? [] },
            VelocityCovariance = { TriangleOf(output.VelocityCovariance) },
            Bias = { output.Bias?.ToArray() ?? [] },
            Geodetic = { output.Geodetic?.ToArray() ?? [] },
        };
        if (report.SettleIterations > 0)
        {
            receipt.SettleIterations = report.SettleIterations;
            receipt.SettleMs = report.SettleMilliseconds;
        }
        if (output.IsLost is { } isLost)
            receipt.Lost = isLost;
        if (output.ImuGap is { } gap)
            receipt.ImuGap = gap;
        if (!receipt.Covariance.All(double.IsFinite))
            throw UnsolvableException.Overflow(output.Robot.Slam.PoseKey);
        return receipt;
    }

    private static IEnumerable<double> TriangleOf(double[,]? matrix) =>
        matrix is null ? [] : UpperTriangle.Of(matrix.GetLength(0), (i, j) => matrix[i, j]);
}
