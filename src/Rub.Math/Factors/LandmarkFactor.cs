using System.Runtime.CompilerServices;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Math.Factors;

/// <summary>
/// A landmark seen from a pose. Its Jacobian does not depend on the reading, so a prediction of it can be kept.
/// </summary>
public sealed class LandmarkFactor : Factor
{
    private readonly ObservationModel model;
    private readonly Point3 reading;

    public LandmarkFactor(Key pose, Key landmark, Observation observation)
        : base(observation.Weighed().Noise, pose, landmark)
    {
        RequireKind(pose, observation.Model.Space.PoseKind);
        RequireKind(landmark, observation.Model.Space.PointKind);
        RequireRows(observation.Model.Dimension);
        model = observation.Model;
        reading = observation.Reading;
        Label = observation.Label;
    }

    public Key Pose => KeyArray[0];

    public Key Landmark => KeyArray[1];

    public Observation Observation => new(model, reading, Noise) { Label = Label };

    internal override YawDependence YawDependence => model is RangeModel ? YawDependence.None : YawDependence.Dependent;

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var local = values[0].ToLocal(values[1].Position);
        var difference = model.Difference(model.Project(local, out var byLocal), reading);
        for (var row = 0; row < error.Length; row++)
            error[row] = difference[row];
        if (jacobian.IsEmpty)
            return;
        if (values[0].Kind == ValueKind.Pose2)
            FillJacobian(values[0].AsPose2(), local, byLocal, jacobian);
        else
            FillJacobian(values[0].AsPose3().Rotation.Matrix, local, byLocal, jacobian);
    }

    /// <summary>What the sensor would read if the variables had these values.</summary>
    internal Point3 Project(in Value pose, in Value landmark) => model.Project(pose.ToLocal(landmark.Position));

    internal Point3 ErrorOf(Point3 projection) => model.Difference(projection, reading);

    /// <summary>
    /// Whether the two have the same whitened Jacobian wherever they are linearised. A loss weighs by the reading.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal bool HasJacobianOf(LandmarkFactor other) =>
        Landmark == other.Landmark && Pose == other.Pose && Noise.WeighsAs(other.Noise)
        && (ReferenceEquals(model, other.model) || model == other.model);

    private static void FillJacobian(in Pose2 pose, Point3 local, in Matrix3 byLocal, Span<double> jacobian)
    {
        for (var row = 0; row * 5 < jacobian.Length; row++)
        {
            var slope = row == 0 ? byLocal.X : byLocal.Y;
            var target = jacobian.Slice(row * 5, 5);
            target[0] = -slope.X;
            target[1] = -slope.Y;
            target[2] = slope.X * local.Y - slope.Y * local.X;
            target[3] = pose.Cos * slope.X - pose.Sin * slope.Y;
            target[4] = pose.Sin * slope.X + pose.Cos * slope.Y;
        }
    }

    private static void FillJacobian(in Matrix3 rotation, Point3 local, in Matrix3 byLocal, Span<double> jacobian)
    {
        for (var row = 0; row * 9 < jacobian.Length; row++)
        {
            var slope = byLocal.Row(row);
            var target = jacobian.Slice(row * 9, 9);
            (-slope).CopyTo(target);
            slope.Cross(local).CopyTo(target[3..]);
            (rotation * slope).CopyTo(target[6..]);
        }
    }
}
