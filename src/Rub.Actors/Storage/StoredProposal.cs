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
        if (amendment.Pose is not null && corrected.State.FrontEnd.Navigation.Memory.Gap is > 0 and var gap)
            applied.Receipt.ImuGap = gap;
        if (amendment.Pose is null)
            (applied.Amendment, applied.Receipt.Step) = (Robot.Amendments.Last + 1, slam.Step);

        InlierStatistics verdicts = default;
        if (Robot.Settings.Robust is not null || corrected.State.FrontEnd.Laser.Tracking is not null)
        {
            verdicts = VerdictsOf(corrected.Result);
            applied.Receipt.Rejected = (int)verdicts.Total.Rejected;
        }
        IStored stored = Robot.Step < 0
            ? new RobotCreated { Settings = Robot.Settings.Encode(), First = applied }
            : applied;
        return (stored, Robot.After(applied, amendment, corrected.State) with { Verdicts = Robot.Verdicts + verdicts });
    }

    /// <summary><see cref="Record"/> for a review's ruling, which has no request.</summary>
    public static (IStored Event, StoredRobot Next) RecordInlierDecision(StoredRobot robot, Corrected ruled)
    {
        var applied = AmendmentCodec.Encode(ruled.Result.Applied, ruled.Result.Decision);
        (applied.Step, applied.Review, applied.FrontEndChange) = (robot.Step, robot.Reviews + 1, new());
        applied.Receipt = ReceiptFor(ruled.State, ruled.Result.Report);
        applied.Receipt.Step = robot.Step;
        return (applied, robot.After(applied, ruled.Result.Applied, ruled.State));
    }

    private static InlierStatistics VerdictsOf(AmendmentResult result)
    {
        var added = result.Applied.Added;
        if (!added.Any(factor => factor.IsGated))
            return InlierStatistics.Of(
                added, result.Posterior.Belief.Estimates([.. added.SelectMany(factor => factor.Keys).Distinct()]));
        var refused = result.Decision.RejectedOnArrival.Select(place => added[place]).ToHashSet();
        return InlierStatistics.Of(added.Where(factor => factor.IsGated), factor => !refused.Contains(factor));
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
        if (slam.VelocityKey is { } velocity && slam.Belief.Covariance(velocity) is var spread)
        {
            receipt.Velocity.Add(slam.Belief.Estimate(velocity).ToArray());
            receipt.VelocityCovariance.Add(UpperTriangle.Of(velocity.Dimension, (i, j) => spread[i, j]));
        }
        if (report.SettleIterations > 0)
            (receipt.SettleIterations, receipt.SettleMs) = (report.SettleIterations, report.SettleMilliseconds);
        if (state.FrontEnd.Laser.IsLostAt(slam) is { } isLost)
            receipt.Lost = isLost;
        if (!receipt.Covariance.All(double.IsFinite))
            throw UnsolvableException.Overflow(slam.PoseKey);
        return receipt;
    }
}
