using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser.Matching;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Where scan matching has the robot, in the frame of <see cref="Keyframe.Tracked"/>.</summary>
/// <param name="Base">The step of the pose that the next motion is measured from.</param>
/// <param name="Covariance">Of the pose, given that one.</param>
internal sealed record Tracking(Pose2 Pose, int Base, Pose2 BasePose, Matrix3 Covariance)
{
    // In metres and radians: what no odometry is trusted beyond, whatever it says. The others are for each metre and radian.
    private static readonly double LeastShift = Knob.Of("OS", 0.01), LeastTurn = Knob.Of("OT", 0.01), ShiftByShift = Knob.Of("OSS", 0.1),
        ShiftByTurn = 0.05, TurnByShift = 0.05, TurnByTurn = Knob.Of("OTT", 0.2);

    // How a motion may differ from the last.
    private static readonly Matrix3 Coasting = PoseUncertainty.Of(Knob.Of("COS", 0.05), Knob.Of("COT", 0.1));

    // What no match is better than, since the local map has errors of its own.
    private static readonly Matrix3 Floor = PoseUncertainty.Of(Knob.Of("FS", 0.005), Knob.Of("FT", 0.001));

    // Of the usual fit, with each scan.
    private const double Learning = 0.1, LeastUsualFit = 0.3;

    public Pose2 LastMotion { get; init; } = Pose2.Identity;

    public double UsualFit { get; init; } = 0.7;

    /// <summary>The motion since <see cref="Base"/>.</summary>
    public Motion FromBase => new(BasePose.Between(Pose), PoseUncertainty.NoiseOf((Covariance + Floor).InverseSymmetric));

    /// <summary>How wheels usually err over a motion.</summary>
    public static Matrix3 UsualError(in Pose2 motion)
    {
        var (shift, turn) = (motion.Position.Length, double.Abs(motion.Heading));
        return PoseUncertainty.Of(
            LeastShift + ShiftByShift * shift + ShiftByTurn * turn, LeastTurn + TurnByShift * shift + TurnByTurn * turn);
    }

    /// <summary>With its own pose as the base.</summary>
    public Tracking Rebased(int step) => this with { Base = step, BasePose = Pose, Covariance = default };

    /// <param name="scan">Null for a step that has none.</param>
    /// <param name="fit">Null if no scan was matched, so that the odometry stands.</param>
    public Tracking Follow(Motion? odometry, Outline? scan, LocalMap local, out double? fit)
    {
        var guesses = Guesses(odometry);
        if (scan is not null && !local.IsEmpty && local.Newest.Tracked.Between(Pose) is var before
            && new ScanMatcher(local.Reference, Cloud.Of(scan), Array.ConvertAll(guesses, guess => guess with { Pose = before * guess.Pose }))
                .Find(UsualFit) is { } match)
        {
            fit = match.Fit;
            return this with
            {
                Pose = local.Newest.Tracked * match.Pose,
                Covariance = match.Information.InverseSymmetric,
                LastMotion = before.Between(match.Pose),
                UsualFit = double.Max(LeastUsualFit, UsualFit + Learning * (match.Fit - UsualFit)),
            };
        }
        fit = null;
        return this with { Pose = Pose * guesses[0].Pose, Covariance = guesses[0].Covariance, LastMotion = guesses[0].Pose };
    }

    /// <summary>Of the motion, the likeliest first. Odometry may stall, jump, or take reversing for driving on.</summary>
    private Prior[] Guesses(Motion? odometry)
    {
        var coasting = Guess(LastMotion, Coasting + UsualError(LastMotion));
        if (odometry?.Delta.AsPose2() is not { } motion)
            return [coasting];
        return [Guess(motion, ErrorOf(odometry)), coasting, Guess(new(-motion.X, -motion.Y, motion.Heading), ErrorOf(odometry))];

        Prior Guess(Pose2 moved, Matrix3 error) => new(moved, Covariance.CarriedBy(moved) + error);
    }

    /// <summary>The stated covariance, but along no axis less than the usual one.</summary>
    private static Matrix3 ErrorOf(Motion odometry)
    {
        var stated = PoseUncertainty.CovarianceOf(PoseUncertainty.Block(odometry.Noise.Information.AsSpan(), 3, 0));
        var usual = UsualError(odometry.Delta.AsPose2());
        return stated + Matrix3.Diagonal(
            double.Max(0, usual.X.X - stated.X.X), double.Max(0, usual.Y.Y - stated.Y.Y), double.Max(0, usual.Z.Z - stated.Z.Z));
    }
}
