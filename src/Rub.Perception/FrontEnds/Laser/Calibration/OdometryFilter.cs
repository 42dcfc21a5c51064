using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>What sets the wheels' motion apart from the scans'. The order is that of the store.</summary>
internal enum OdometryTerm
{
    DistanceScale,
    TurnScale,

    /// <summary>The radians that the wheels count for each metre driven straight.</summary>
    Veer,

    LaserYaw,

    /// <summary>The seconds by which the scans' stamps are late.</summary>
    ClockOffset,

    /// <summary>How far the laser is from its mount. Wheels that skid look the same, so it is not reported.</summary>
    LeverX,

    LeverY,
}

/// <summary>
/// An extended Kalman filter of the <see cref="OdometryTerm"/>s. With scans the wheels are only the matcher's guess,
/// and no factor of the belief, so their calibration is not in the belief either.
/// </summary>
/// <param name="NoiseLevels">What the wheels' variance has proved to be along each axis, over the usual.</param>
/// <param name="Scores">For each term: a fading sum of how the last legs pull it, which shows a change.</param>
/// <param name="ScoreVariances">What those sums would scatter by without a change.</param>
internal sealed record OdometryFilter(
    Vector<double> Mean,
    Matrix<double> Covariance,
    Vector<double> NoiseLevels,
    Vector<double> Scores,
    Vector<double> ScoreVariances)
{
    public const int Terms = 7;

    // A leg with a larger χ² has slipped or jumped.
    private const double MaxChiSquared = 20;

    // Of the wheels' error, in metres and radians for each √metre or √radian of travel, until it has been learnt.
    private const double UsualNoise = 0.03;

    private const double NoiseRate = 0.05, MinNoiseLevel = 0.05, MaxNoiseLevel = 100, MaxSquaredSurprise = 9;

    private const double ScoreMemory = 0.95, ChangeChiSquared = 25;

    // A turn shows the wheels' scale if it is so many sigmas of their noise.
    private const double TurnSigmas = 2;

    // Wheels that count less say next to nothing, and dividing by that would only magnify their noise.
    private const double MinScale = 0.25;

    // The model is linear in the clock offset only while the velocity is steady.
    private const double ClockModelError = 0.5, KinkSigmas = 2;

    private static readonly Vector<double> Nominal = CreateVector.Dense([1.0, 1, 0, 0, 0, 0, 0]);
    private static readonly Vector<double> PriorSigmas = CreateVector.Dense([0.1, 0.25, 0.05, 0.1, 0.15, 0.1, 0.1]);

    // For each √metre, as a fraction of the prior's sigma: tyres wear, and loads and clocks change.
    private static readonly Vector<double> WalkVariances = (0.001 * PriorSigmas).PointwisePower(2);

    public static OdometryFilter Prior { get; } = new(
        Nominal,
        CreateMatrix.DenseOfDiagonalVector(PriorSigmas.PointwisePower(2)),
        CreateVector.Dense(3, 1.0),
        CreateVector.Dense<double>(Terms),
        CreateVector.Dense<double>(Terms));

    public double this[OdometryTerm term] => Mean[(int)term];

    public double SigmaOf(OdometryTerm term) => double.Sqrt(Covariance[(int)term, (int)term]);

    /// <summary>
    /// The value to act on: the mean, if a sound sensor is taken to be as likely at first as one that is off. So the
    /// noise of the first few legs does not spoil sound wheels.
    /// </summary>
    public double Believed(OdometryTerm term)
    {
        var at = (int)term;
        var error = Mean[at] - Nominal[at];
        var sigma = SigmaOf(term);
        var oddsOfSound = PriorSigmas[at] / sigma * double.Exp(-0.5 * error * error / (sigma * sigma));
        return Nominal[at] + error / (1 + oddsOfSound);
    }

    /// <summary>The motion that the scans would show.</summary>
    /// <param name="turnedBy">The part of the laser's yaw that the scans have been turned by already.</param>
    public Pose2 Correct(in Pose2 counted, double turnedBy)
    {
        var twist = counted.ToTwist();
        var rotation = (twist.Z - Believed(OdometryTerm.Veer) * twist.X) / Scale(OdometryTerm.TurnScale);
        var ofBase = 1 / Scale(OdometryTerm.DistanceScale) * new Point2(twist.X, twist.Y);
        var ofLever = rotation * new Point2(-Believed(OdometryTerm.LeverY), Believed(OdometryTerm.LeverX));
        var seen = new Pose2(0, 0, turnedBy - Believed(OdometryTerm.LaserYaw)).ToWorld(ofBase + ofLever);
        return Pose2.Exp([seen.X, seen.Y, rotation]);
    }

    public OdometryFilter After(OdometryLeg leg)
    {
        var covariance = Covariance + CreateMatrix.DenseOfDiagonalVector(leg.Travel * WalkVariances);
        var (expected, jacobian) = Predict(leg);
        var noise = NoiseOf(leg);
        // On a straight the scans' rotation is their own noise, which would pass for turns that the wheels miss.
        if (leg.SureRotation < TurnSigmas * double.Sqrt(noise[2, 2]))
            jacobian.ClearColumn((int)OdometryTerm.TurnScale);
        var innovation = VectorOf(leg.Counted) - expected;
        var innovationCovariance = (jacobian * covariance).TransposeAndMultiply(jacobian) + noise;
        var weighted = innovationCovariance.Inverse();
        var chiSquared = innovation * (weighted * innovation);
        if (!double.IsFinite(chiSquared))
            return this;

        var surprise = innovation.PointwisePower(2).PointwiseDivide(innovationCovariance.Diagonal());
        var levels = NoiseLevels.PointwiseMultiply(1 + NoiseRate * (surprise.PointwiseMinimum(MaxSquaredSurprise) - 1));
        var next = this with { NoiseLevels = levels.PointwiseMaximum(MinNoiseLevel).PointwiseMinimum(MaxNoiseLevel) };
        if (chiSquared > MaxChiSquared)
            return next;

        var pull = jacobian.TransposeThisAndMultiply(weighted);
        var information = pull * jacobian;
        var updated = covariance - covariance * information * covariance;
        next = next with
        {
            Mean = Mean + covariance * (pull * innovation),
            Covariance = 0.5 * (updated + updated.Transpose()),
            Scores = ScoreMemory * Scores + pull * innovation,
            ScoreVariances = ScoreMemory * ScoreMemory * ScoreVariances + information.Diagonal(),
        };
        return next.WithChangedTermsReopened();
    }

    /// <summary>Nothing is known of these terms any longer.</summary>
    public OdometryFilter Without(params ReadOnlySpan<OdometryTerm> terms)
    {
        var next = Copy();
        foreach (var term in terms)
        {
            next.Reopen((int)term);
            next.Mean[(int)term] = Nominal[(int)term];
        }
        return next;
    }

    private static Vector<double> VectorOf(Point3 twist) => CreateVector.Dense([twist.X, twist.Y, twist.Z]);

    private double Scale(OdometryTerm term) => double.Max(Believed(term), MinScale);

    /// <summary>The scans are the more exact, so it is the wheels' motion that is predicted from theirs.</summary>
    private (Vector<double> Expected, Matrix<double> Jacobian) Predict(OdometryLeg leg)
    {
        var distanceScale = this[OdometryTerm.DistanceScale];
        var turnScale = this[OdometryTerm.TurnScale];
        var yaw = new Pose2(0, 0, this[OdometryTerm.LaserYaw]);
        var seen = leg.Seen + (this[OdometryTerm.ClockOffset] - leg.ClockOffset) * leg.VelocityChange;
        var rotation = seen.Z;
        var ofLaser = yaw.ToWorld(new(seen.X, seen.Y));
        var ofBase = ofLaser + rotation * new Point2(this[OdometryTerm.LeverY], -this[OdometryTerm.LeverX]);
        var counted = distanceScale * ofBase;
        var change = yaw.ToWorld(new(leg.VelocityChange.X, leg.VelocityChange.Y));

        var jacobian = CreateMatrix.Dense<double>(3, Terms);
        Set(OdometryTerm.DistanceScale, new(ofBase.X, ofBase.Y, 0));
        Set(OdometryTerm.TurnScale, new(0, 0, rotation));
        Set(OdometryTerm.Veer, new(0, 0, counted.X));
        Set(OdometryTerm.LaserYaw, distanceScale * new Point3(-ofLaser.Y, ofLaser.X, 0));
        Set(OdometryTerm.ClockOffset,
            new(distanceScale * change.X, distanceScale * change.Y, turnScale * leg.VelocityChange.Z));
        Set(OdometryTerm.LeverX, new(0, -distanceScale * rotation, 0));
        Set(OdometryTerm.LeverY, new(distanceScale * rotation, 0, 0));
        var turned = turnScale * rotation + this[OdometryTerm.Veer] * counted.X;
        return (VectorOf(new(counted.X, counted.Y, turned)), jacobian);

        void Set(OdometryTerm term, Point3 column) => jacobian.SetColumn((int)term, VectorOf(column));
    }

    private Matrix<double> NoiseOf(OdometryLeg leg)
    {
        var ofClock = ClockModelError * SigmaOf(OdometryTerm.ClockOffset) * leg.VelocityChange;
        var amiss = KinkSigmas * SigmaOf(OdometryTerm.ClockOffset) + leg.Blur;
        var ofScans = leg.Covariance + Matrix3.Outer(ofClock) + amiss * amiss * leg.Kinks;
        var ofWheels = CreateMatrix.DenseOfDiagonalVector(UsualNoise * UsualNoise * leg.Travel * NoiseLevels);
        return ofWheels + CreateMatrix.DenseOfRowVectors(VectorOf(ofScans.X), VectorOf(ofScans.Y), VectorOf(ofScans.Z));
    }

    /// <summary>A user who mends a setting changes a term at once, and the slow walk would take too long.</summary>
    private OdometryFilter WithChangedTermsReopened()
    {
        var next = this;
        for (var at = 0; at < Terms; at++)
            if (Scores[at] * Scores[at] > ChangeChiSquared * ScoreVariances[at])
            {
                next = next.Copy();
                next.Reopen(at);
            }
        return next;
    }

    private OdometryFilter Copy() =>
        new(Mean.Clone(), Covariance.Clone(), NoiseLevels, Scores.Clone(), ScoreVariances.Clone());

    /// <summary>Only for a <see cref="Copy"/>.</summary>
    private void Reopen(int at)
    {
        Covariance.ClearRow(at);
        Covariance.ClearColumn(at);
        Covariance[at, at] = PriorSigmas[at] * PriorSigmas[at];
        Scores[at] = 0;
        ScoreVariances[at] = 0;
    }
}
