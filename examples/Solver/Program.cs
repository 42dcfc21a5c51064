using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

var state = SlamState.Start(Space.Planar, new SlamOptions());
var prior = new PriorFactor(state.NextPoseKey, Pose2.Identity, Noise.Isotropic(3, 0.001));
state =
    Phases.Correct(state, null, new StepFactors(new(state.NextPoseKey, Pose2.Identity), null, [prior], [])).Posterior;

// The wheels say 1 m a step. A beacon at (10, 0) says that the robot makes 0.9.
var action = new Motion(new Pose2(1, 0, 0), Noise.FromSigmas(0.2, 0.02, 0.01));
for (var step = 1; step <= 5; step++)
{
    // While the robot moves:
    state = Phases.Prepare(state, action);
    var pose = state.NextPoseKey;
    var future = Phases.Predict(state, action, [new BeaconRange(pose, new(10, 0), 10 - step)], []);

    // When the measurements arrive:
    var range = new BeaconRange(pose, new(10, 0), 10 - 0.9 * step);
    var measured = new StepFactors(new(pose, future.Pose), action.ToFactor(state.PoseKey, pose), [range], []);
    (state, _, var report) = Phases.Correct(state, future, measured);

    var sigma = double.Sqrt(state.Belief.Covariance(pose)[0, 0]);
    Console.WriteLine(
        FormattableString.Invariant($"x = {state.Pose.Position.X:F2} ± {sigma:F2}, {report.Kept} factors reused"));
}

/// <summary>A factor of our own: the distance to a beacon whose place is known.</summary>
internal sealed class BeaconRange(Key pose, Point2 beacon, double range) : Factor(Noise.FromSigmas(0.02), pose)
{
    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var local = values[0].AsPose2().ToLocal(beacon);
        error[0] = local.Length - range;
        // By x, y and heading in the pose's own frame; turning changes nothing.
        if (!jacobian.IsEmpty)
            (jacobian[0], jacobian[1]) = (-local.X / local.Length, -local.Y / local.Length);
    }
}
