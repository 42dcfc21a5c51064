using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// The joint Gaussian of some variables and of the motion to the new pose. It is read from the prepared belief, never
/// from a cached prediction, so association does not depend on the update method or on what was planned.
/// The motion's error moves every sighting, also one from an earlier pose:
/// for those it stands for drift that they all share.
/// </summary>
internal sealed class InnovationModel
{
    private readonly SlamState prepared;
    private readonly Motion motion;
    private readonly Dictionary<Key, (int Column, Value Estimate)> variables = [];
    private readonly int motionColumn;

    public InnovationModel(SlamState prepared, Motion motion, IEnumerable<Key> wanted)
    {
        this.prepared = prepared;
        this.motion = motion;
        Key[] keys = [.. wanted.Append(prepared.PoseKey).Where(key => key != prepared.NextPoseKey).Distinct()];
        foreach (var key in keys)
        {
            variables[key] = (motionColumn, prepared.Belief.Estimate(key));
            motionColumn += key.Dimension;
        }
        var size = motion.Noise.Dimension;
        var information = Matrix<double>.Build.Dense(size, size, [.. motion.Noise.Information])
            + 1e-6 * Matrix<double>.Build.DenseIdentity(size);
        var ofVariables = Matrix<double>.Build.DenseOfArray(prepared.Belief.Covariance(keys));
        Covariance = ofVariables.DiagonalStack(information.Inverse()).ToArray();
    }

    public double[,] Covariance { get; }

    /// <summary>
    /// The innovation is taken at the estimates, but its derivatives at the linearisation points, as the covariance
    /// was: only there does the uncertainty that the pose and the landmark share cancel.
    /// </summary>
    public Pairing Pair(int sightingNumber, HeldSighting sighting, int landmarkNumber, KnownLandmark landmark)
    {
        var isNew = sighting.Step > prepared.Step;
        var poseKey = Key.Pose(prepared.Space, isNew ? prepared.Step : sighting.Step);
        var (poseColumn, poseEstimate) = variables[poseKey];
        var (anchorColumn, anchorEstimate) = variables[landmark.Anchor];
        var posePoint = prepared.Belief.PointOf(poseKey);
        var anchorPoint = prepared.Belief.PointOf(landmark.Anchor);
        var point = PositionOn(anchorPoint);

        var observation = sighting.Observation;
        var error = observation.WhitenedError(SeenFrom(poseEstimate).ToLocal(PositionOn(anchorEstimate)), out _);
        var viewpoint = SeenFrom(posePoint).ToPose3();
        _ = observation.WhitenedError(viewpoint.ToLocal(point), out var byLocal);
        var byWorld = byLocal * viewpoint.Rotation.Inverse.Matrix;

        // How the point moves against the viewpoint, in the world, for each column of the covariance.
        var newPose = prepared.Belief.PointOf(prepared.PoseKey).Compose(motion.Delta).ToPose3();
        var anchorPose = landmark.Anchor.IsPose ? anchorPoint.ToPose3() : Pose3.Identity;
        var byAnchor = PointJacobian(anchorPose, point, anchorColumn, 1);
        List<(int Column, Point3 Derivative)> columns =
        [
            .. PointJacobian(posePoint.ToPose3(), point, poseColumn, -1),
            .. PointJacobian(newPose, point, motionColumn, -1),
            .. byAnchor.Take(landmark.Anchor.Dimension),
        ];

        var size = observation.Model.Dimension;
        var own = Matrix<double>.Build.DenseIdentity(size);
        if (landmark.LocalCovariance?.Value is { } local)
        {
            var byTrack = Matrix<double>.Build.Dense(
                size, local.RowCount, (row, axis) => (byWorld * byAnchor[axis].Derivative)[row]);
            own += byTrack * local * byTrack.Transpose();
        }

        var rows = Enumerable.Range(0, size);
        return new(
            sightingNumber,
            landmarkNumber,
            Innovation: [.. rows.Select(row => error[row])],
            Columns: [.. columns.Select(entry => entry.Column)],
            Jacobian: [.. rows.Select(row => columns.Select(entry => (byWorld * entry.Derivative)[row]).ToArray())],
            OwnCovariance: own.ToArray());

        Value SeenFrom(Value pose) => isNew ? pose.Compose(motion.Delta) : pose;

        Point3 PositionOn(Value anchor) => landmark.Anchor.IsPose ? anchor.ToWorld(landmark.Local) : anchor.Position;
    }

    /// <summary>The trace of the covariance of a pairing's expected reading.</summary>
    public double Variance(Pairing pairing, bool withMotion)
    {
        var variance = 0.0;
        var columns = pairing.Columns;
        foreach (var row in pairing.Jacobian)
            for (var i = 0; i < columns.Length; i++)
            {
                if (!withMotion && columns[i] >= motionColumn)
                    continue;
                for (var j = 0; j < columns.Length; j++)
                    variance += row[i] * Covariance[columns[i], columns[j]] * row[j];
            }
        return double.Max(variance, 0);
    }

    /// <summary>
    /// How a point that is fixed to a pose moves along each of the pose's tangents, the translations first.
    /// </summary>
    private (int Column, Point3 Derivative)[] PointJacobian(Pose3 pose, Point3 point, int firstColumn, int sign)
    {
        var axes = pose.Rotation.Matrix.Transposed;
        var arm = point - pose.Position;
        Point3[] derivatives = prepared.Space == Space.Planar
            ? [axes.X, axes.Y, axes.Z.Cross(arm)]
            : [axes.X, axes.Y, axes.Z, axes.X.Cross(arm), axes.Y.Cross(arm), axes.Z.Cross(arm)];
        return [.. derivatives.Select((derivative, at) => (firstColumn + at, sign * derivative))];
    }
}
