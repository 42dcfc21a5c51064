using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

// The tyres are worn, so each metre that the wheels count is 0.95 m of road.
// The robot finds that out from a few GPS fixes.
const double TrueScale = 0.95;
var scale = KeyFamily.Of("wheel scale", Manifold.Vector(1))[0];

var state = SlamState.Start(Space.Planar, new SlamOptions());
state = Phases.Amend(state, new Amendment
{
    Pose = new(state.NextPoseKey, Pose2.Identity),
    Variables = [new(scale, Value.Vector(1))],
    Added =
    [
        new PriorFactor(state.NextPoseKey, Pose2.Identity, Noise.Isotropic(3, 0.001)),
        new PriorFactor(scale, Value.Vector(1), Noise.FromSigmas(0.1)),
    ],
}).Posterior;

var counted = 1.0;
var turn = 0.05;
var sample = new WheelOdometry(state.PoseKey, state.NextPoseKey, scale, counted, turn);
var check = JacobianCheck.Of(sample, new Pose2(1, 2, 0.3), new Pose2(2, 2.5, 0.4), Value.Vector(0.9));
if (!check.IsRight)
    throw new InvalidOperationException($"The Jacobian is wrong: {check}");

List<Pose2> truth = [Pose2.Identity];
for (var step = 1; step <= 60; step++)
{
    truth.Add(truth[^1] * new Pose2(TrueScale * counted, 0, turn));
    state = Phases.Prepare(state);
    var guess = state.Pose.Compose(new Pose2(state.Belief.Estimate(scale)[0] * counted, 0, turn));
    var odometry = new WheelOdometry(state.PoseKey, state.NextPoseKey, scale, counted, turn);
    state = Phases.Amend(state, new Amendment { Pose = new(state.NextPoseKey, guess), Motion = odometry }).Posterior;

    // A fix comes three steps late, so it is an amendment that does not move the robot.
    if (step % 20 == 0)
        state = Phases.Amend(state, new Amendment { Added = [Fix(step - 3, truth[step - 3].Position)] }).Posterior;
}
Print("After three fixes");

var mistaken = Phases.Amend(state, new Amendment { Added = [Fix(60, truth[60].Position + new Point2(0, 8))] });
state = mistaken.Posterior;
Print("With a false fix");
state = Phases.Amend(state, new Amendment { Removed = mistaken.Ids }).Posterior;
Print("Without it again");

static PositionFactor Fix(int step, Point2 place) => new(Key.Pose(Space.Planar, step), place, Noise.Isotropic(2, 0.1));

void Print(string when)
{
    var estimate = state.Belief.Estimate(scale)[0];
    var sigma = double.Sqrt(state.Belief.Covariance(scale)[0, 0]);
    Console.WriteLine(FormattableString.Invariant($"{when}, the scale is {estimate:F3} ± {sigma:F3}."));
}

/// <summary>Odometry whose distance is off by a factor, which is a variable too.</summary>
internal sealed class WheelOdometry(Key from, Key to, Key scale, double distance, double turn)
    : Factor(Noise.FromSigmas(0.01, 0.01, 0.002), from, to, scale)
{
    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var moved = values[0].AsPose2().Between(values[1].AsPose2());
        error[0] = moved.X - values[2][0] * distance;
        error[1] = moved.Y;
        error[2] = moved.Heading - turn;
        if (jacobian.IsEmpty)
            return;
        var (sin, cos) = double.SinCos(moved.Heading);
        var blocks = new JacobianBlocks(this, jacobian);
        blocks[0].Set(
            -1, 0, moved.Y,
            0, -1, -moved.X,
            0, 0, -1);
        blocks[1].Set(
            cos, -sin, 0,
            sin, cos, 0,
            0, 0, 1);
        blocks[2][0, 0] = -distance;
    }
}
