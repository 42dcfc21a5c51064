using System.Buffers.Binary;
using System.Security.Cryptography;
using Google.Protobuf;
using Rub.Actors.Pipeline;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage.Codecs;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.FrontEnds;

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
    public (IStored Event, StoredRobot Next) Record(Corrected corrected)
    {
        var slam = corrected.State.Slam;
        var amendment = corrected.Result.Applied;
        var applied = AmendmentCodec.Encode(amendment, corrected.Result.Decision, corrected.Result.Reduced?.Reduction);
        applied.Step = slam.Step;
        applied.FrontEndChange = FrontEndCodec.Change(
            Robot.State.FrontEnd.After(corrected.Result.Reduced), corrected.State.FrontEnd);
        applied.Receipt = ReceiptFor(corrected.State, corrected.Result.Report);
        applied.Receipt.Fingerprint = Fingerprint;
        if (Frame.Time is { } seconds)
            applied.Receipt.Time = seconds;
        var imuGap = corrected.State.FrontEnd.Navigation.Memory.Gap;
        if (amendment.Pose is null)
        {
            applied.Amendment = Robot.Amendments.Last + 1;
            applied.Receipt.Step = slam.Step;
        }
        else if (imuGap > 0)
            applied.Receipt.ImuGap = imuGap;

        InlierStatistics inliers = default;
        if (Robot.Settings.Robust is not null || corrected.State.FrontEnd.Laser.Tracking is not null)
        {
            inliers = InliersOf(corrected.Result);
            applied.Receipt.Rejected = (int)inliers.Total.Rejected;
        }
        IStored stored = Robot.Step < 0
            ? new RobotCreated { Settings = Robot.Settings.Encode(), First = applied }
            : applied;
        return (stored, Robot.After(applied, amendment, corrected.State) with { Verdicts = Robot.Verdicts + inliers });
    }

    /// <summary><see cref="Record"/> for the decision of a consistency check, which has no request.</summary>
    public static (IStored Event, StoredRobot Next) RecordInlierDecision(StoredRobot robot, Corrected decided)
    {
        var applied = AmendmentCodec.Encode(decided.Result.Applied, decided.Result.Decision);
        applied.Step = robot.Step;
        applied.Review = robot.Reviews + 1;
        applied.FrontEndChange = new();
        applied.Receipt = ReceiptFor(decided.State, decided.Result.Report);
        applied.Receipt.Step = robot.Step;
        return (applied, robot.After(applied, decided.Result.Applied, decided.State));
    }

    private static InlierStatistics InliersOf(AmendmentResult result)
    {
        var added = result.Applied.Added;
        if (!added.Any(factor => factor.IsGated))
            return InlierStatistics.Of(
                added, result.Posterior.Belief.Estimates([.. added.SelectMany(factor => factor.Keys).Distinct()]));
        var rejected = result.Decision.RejectedOnArrival.Select(index => added[index]).ToHashSet();
        return InlierStatistics.Of(added.Where(factor => factor.IsGated), factor => !rejected.Contains(factor));
    }

    private static Receipt ReceiptFor(RobotState state, UpdateReport report)
    {
        var slam = state.Slam;
        var covariance = state.FrontEnd.Navigation.CovarianceOf(slam);
        var receipt = new Receipt
        {
            Pose = { slam.Pose.ToArray() },
            Covariance = { UpperTriangle.Of(slam.Pose.Dimension, (i, j) => covariance[i, j]) },
            Cache = report.Cache.ToString().ToLowerInvariant(),
            Kept = report.Kept,
            Removed = report.Removed,
            Added = report.Added,
            Ms = report.Milliseconds,
            Settled = report.Settled,
            Bias = { slam.BiasKey is { } bias ? slam.Belief.Estimate(bias).ToArray() : [] },
            Geodetic = { state.FrontEnd.Navigation.Datum?.ToGeodetic(slam.Pose.Position).ToArray() ?? [] },
        };
        if (slam.VelocityKey is { } velocity)
        {
            var marginal = slam.Belief.Covariance(velocity);
            receipt.Velocity.Add(slam.Belief.Estimate(velocity).ToArray());
            receipt.VelocityCovariance.Add(UpperTriangle.Of(velocity.Dimension, (i, j) => marginal[i, j]));
        }
        if (report.SettleIterations > 0)
        {
            receipt.SettleIterations = report.SettleIterations;
            receipt.SettleMs = report.SettleMilliseconds;
        }
        if (state.FrontEnd.Laser.IsLostAt(slam) is { } isLost)
            receipt.Lost = isLost;
        if (!receipt.Covariance.All(double.IsFinite))
            throw UnsolvableException.Overflow(slam.PoseKey);
        return receipt;
    }
}
