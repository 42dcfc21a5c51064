using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Math.Tests.Support;

/// <summary>
/// Drives round a circle with noisy odometry, and offers true and false measurements that have a gated loss.
/// </summary>
internal sealed class CirclingRobot
{
    public const int Lap = 60;

    private static readonly Loss Gated = Loss.Of(LossKind.Gated);

    private readonly Random random;
    private readonly Space space;
    private readonly Value stride;

    public CirclingRobot(Space space, UpdateMethod method = UpdateMethod.Auto, int seed = 1)
    {
        this.space = space;
        random = new(seed);
        stride = Planar(1, 0, double.Tau / Lap);
        Truth = [Value.IdentityPose(space)];
        var start = SlamState.Start(space, new() { Method = method });
        State = Phases.Amend(
            start, new() { Pose = new(Pose(0), Truth[0]), Added = [new PriorFactor(Pose(0), Truth[0], NoiseOf(0.01))] })
            .Posterior;
    }

    public SlamState State { get; set; }

    public List<Value> Truth { get; }

    public Factor[] Rejected => [.. State.Rejected.Select(entry => entry.Factor)];

    public double Miss => (State.Pose.Position - Truth[^1].Position).Length;

    public Key Pose(int step) => Key.Pose(space, step);

    public Value Planar(double x, double y, double heading) =>
        Value.IdentityPose(space).Retract(space == Space.Planar ? [x, y, heading] : [x, y, 0, 0, 0, heading]);

    /// <param name="measure">Gives the measurements of the new step.</param>
    public AmendmentResult Drive(int steps, Func<int, Factor[]> measure = null)
    {
        AmendmentResult result = null;
        for (var count = 0; count < steps; count++)
        {
            Truth.Add(Truth[^1].Compose(stride));
            var step = Truth.Count - 1;
            var odometry = new Motion(Noisy(stride, 0.1), NoiseOf(0.1));
            var prepared = Phases.Prepare(State, odometry);
            result = Phases.Amend(prepared, new()
            {
                Pose = new(Pose(step), prepared.Pose.Compose(odometry.Delta)),
                Motion = new RelativePoseFactor(Pose(step - 1), Pose(step), odometry.Delta, odometry.Noise),
                Added = [.. measure?.Invoke(step) ?? []],
            }, Phases.Predict(prepared, odometry));
            State = result.Posterior;
        }
        return result;
    }

    /// <param name="error">What makes it false.</param>
    public Factor Closure(int from, int to, Value? error = null) => new RelativePoseFactor(
        Pose(from), Pose(to), Noisy(Truth[from].Between(Truth[to]), 0.05).Compose(error ?? Value.IdentityPose(space)),
        NoiseOf(0.05).WithLoss(Gated));

    public Factor Fix(int step, double error = 0) => new PositionFactor(
        Pose(step), random.Disturbed(Value.Point(space, Truth[step].Position + new Point3(error, 0, 0)), 0.1),
        Noise.Isotropic(space.PointKind.Dimension, 0.1).WithLoss(Gated));

    private double[] Sigmas(double metres) =>
        space == Space.Planar
            ? [metres, metres, metres / 10]
            : [metres, metres, metres, metres / 10, metres / 10, metres / 10];

    private Noise NoiseOf(double metres) => Noise.FromSigmas(Sigmas(metres));

    private Value Noisy(Value pose, double metres) =>
        pose.Retract([.. Sigmas(metres).Select(sigma => random.Within(1.5 * sigma))]);
}
