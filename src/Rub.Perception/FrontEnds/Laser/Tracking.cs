using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Where scan matching has the robot, in the frame of <see cref="Keyframe.Tracked"/>.</summary>
/// <param name="Base">The step of the pose that the next motion is measured from.</param>
/// <param name="Covariance">Of the pose, given that one. It is nominal: see <see cref="MatchNoise"/>.</param>
internal sealed record Tracking(Pose2 Pose, int Base, Pose2 BasePose, Matrix3 Covariance)
{
    // The covariance of a step whose scan fits nowhere: the odometry may be what is wrong.
    private static readonly Matrix3 Unmatched =
        PoseUncertainty.Of(Parameters.UnmatchedTranslationSigma, Parameters.UnmatchedRotationSigma);

    // The covariance of a motion during which the robot stood.
    private static readonly Matrix3 Stood = PoseUncertainty.Of(Parameters.Standstill, Parameters.Standstill);

    // A match within this χ² of the last pose shows no motion.
    private const double MaxChiSquaredAtRest = 9;

    // In fit.
    private const double PenaltyOfCoasting = 0.05, PenaltyOfReversing = 0.015;

    // Of the usual fit, with each scan.
    private const double LearningRate = 0.1, MinUsualFit = 0.3;

    /// <summary>The part of <see cref="Covariance"/> that is the scan's own error. The rest is the wheels'.</summary>
    public Matrix3 OfScan { get; init; }

    /// <summary>
    /// Added to <see cref="Covariance"/> for the matches that could have gone another way, so that a closure can mend
    /// them. The next match is not told of it, or one ambiguous match would open the way to the next.
    /// </summary>
    public Matrix3 Ambiguity { get; init; }

    /// <summary>The same for what the wheels count against scans that may be wrong. No match lessens it.</summary>
    public Matrix3 Disputed { get; init; }

    /// <summary>Of the motion since a scan was last matched. Unlike the others, it outlasts a new base.</summary>
    public Matrix3 DeadReckoning { get; init; }

    /// <summary>What the newest scan alone says of the pose; zero if it was not matched. It is not stored.</summary>
    public Matrix3 MatchInformation { get; init; }

    public Pose2 LastMotion { get; init; } = Pose2.Identity;

    public OdometryError Wheels { get; init; } = OdometryError.Sound;

    /// <inheritdoc cref="Frame.Odometer"/>
    public Pose2? Odometer { get; init; }

    public double UsualFit { get; init; } = 0.7;

    private bool HasStood => Pose == BasePose && Covariance == default;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>The motion since <see cref="Base"/>.</summary>
    public Motion FromBase(MatchNoise noise)
    {
        var covariance = Disputed + (HasStood ? Stood : Covariance + Ambiguity + LocalMap.Floor + -1 * MarginOf(noise));
        return new(BasePose.Between(Pose), PoseUncertainty.NoiseOfCovariance(covariance));
    }

    /// <summary>By how much that motion's nominal covariance is too wide.</summary>
    public Matrix3 MarginOf(MatchNoise noise) => HasStood ? default : (1 - noise.Factor) * (OfScan + LocalMap.Floor);

    /// <summary>With its own pose as the base.</summary>
    public Tracking Rebased(int step) => this with
    {
        Base = step,
        BasePose = Pose,
        Covariance = default,
        OfScan = default,
        Ambiguity = default,
        Disputed = default,
    };

    /// <param name="scan">Null for a step that has none.</param>
    /// <param name="mayStand">The wheels have not turned, so the pose is held if the scan agrees.</param>
    /// <param name="match">Null if no scan was matched, so that the odometry stands.</param>
    public Tracking Follow(Motion? odometry, FilteredScan? scan, LocalMap local, bool mayStand, out TrackedPose? match)
    {
        var before = local.IsEmpty ? Pose2.Identity : local.Newest.Tracked.Between(Pose);
        var guesses = Guesses(odometry, before);
        var matcher = scan is null || local.IsEmpty
            ? null
            : new ScanMatcher(local.Reference, SurfelCloud.Of(scan), guesses);
        match = matcher?.Confirm(UsualFit) ?? matcher?.Find(UsualFit, before);
        var motion = before.Between(match?.Pose ?? guesses[0].Prior.Pose);
        var moved = this with
        {
            Pose = Pose * motion,
            LastMotion = motion,
            Ambiguity = Ambiguity.CarriedBy(motion),
            Disputed = Disputed.CarriedBy(motion).Symmetric,
            MatchInformation = match?.Information ?? default,
        };
        if (match is not { } found)
        {
            var hasFailed = !local.IsEmpty && ScanMatcher.CanMatch(scan);
            var ambiguity = hasFailed ? moved.Ambiguity.AtLeast(Unmatched) : moved.Ambiguity;
            // The odometry may have had the direction right after all.
            var ofDirection = Wheels.Sense < 0 ? Matrix3.Outer(new(2 * motion.X, 2 * motion.Y, 0)) : default;
            var ofStep = guesses[0].Prior.Covariance + -1 * Covariance.CarriedBy(motion);
            return moved with
            {
                Covariance = guesses[0].Prior.Covariance,
                OfScan = OfScan.CarriedBy(motion).Symmetric,
                DeadReckoning = DeadReckoning.CarriedBy(motion) + ofStep,
                Ambiguity = ambiguity + ofDirection,
                Wheels = Wheels.Faded(motion),
            };
        }
        var usualFit = double.Max(MinUsualFit, UsualFit + LearningRate * (found.Fit - UsualFit));
        var inherited = found.Inherited * moved.Ambiguity * found.Inherited.Transposed;
        var lastWasMatched = DeadReckoning == default;
        // A zero-velocity update. Without it, each match's noise would count as motion, and add up for ever.
        if (mayStand && lastWasMatched && ShowsNoMotion(motion, found.Covariance))
            return this with { LastMotion = Pose2.Identity, Ambiguity = inherited, UsualFit = usualFit };
        return moved with
        {
            Ambiguity = inherited + found.Ambiguity,
            Covariance = found.Covariance,
            OfScan = found.Covariance.OfScan(found.Inherited),
            DeadReckoning = default,
            Wheels = odometry is null ? Wheels : Wheels.After(odometry.Delta.AsPose2(), motion),
            UsualFit = usualFit,
        };
    }

    private static bool ShowsNoMotion(in Pose2 motion, in Matrix3 covariance)
    {
        var error = Pose2.Identity.ErrorTo(motion);
        return error.Dot((covariance + LocalMap.Floor).InverseSymmetric * error) <= MaxChiSquaredAtRest;
    }

    /// <summary>The likeliest first. Odometry may stall, jump, or take reversing for driving on.</summary>
    /// <param name="before">The last pose, in the frame that the guesses are wanted in.</param>
    private Guess[] Guesses(Motion? odometry, Pose2 before)
    {
        var coastingError = WheelNoise.Coasting + WheelNoise.UsualError(LastMotion);
        var coasting = Guess(LastMotion, coastingError, odometry is null ? 0 : PenaltyOfCoasting);
        if (odometry?.Delta.AsPose2() is not { } stated)
            return [coasting];
        var translation = Wheels.Sense * stated.Position;
        var error = ErrorOf(odometry) + PoseUncertainty.Of(Wheels.Slip, 0);
        var byWheels = Guess(new(translation.X, translation.Y, stated.Heading), error, 0);
        // No robot reverses at full speed, but it may have been wrong to distrust the odometry.
        var isReversed = Wheels.Sense < 0;
        var wasCreeping = LastMotion.X * translation.X + LastMotion.Y * translation.Y
            <= Parameters.CreepingStep * translation.Length;
        if (!isReversed && !wasCreeping)
            return [byWheels, coasting];
        var opposite = new Pose2(-translation.X, -translation.Y, stated.Heading);
        return [byWheels, Guess(opposite, error, isReversed ? 0 : PenaltyOfReversing), coasting];

        Guess Guess(Pose2 motion, Matrix3 error, double penalty) =>
            new(new(before * motion, Covariance.CarriedBy(motion) + error), penalty);
    }

    private static Matrix3 ErrorOf(Motion odometry) => PoseUncertainty
        .CovarianceOf(PoseUncertainty.Block(odometry.Noise.Information.AsSpan(), 3, 0))
        .AtLeast(WheelNoise.UsualError(odometry.Delta.AsPose2()));
}
