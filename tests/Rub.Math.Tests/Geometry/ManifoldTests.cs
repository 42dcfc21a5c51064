using Rub.Math.Geometry;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Geometry;

public class ManifoldTests
{
    public static TheoryData<ValueKind> Kinds => [ValueKind.Pose2, ValueKind.Pose3, ValueKind.Point2, ValueKind.Point3];

    public static TheoryData<ValueKind> Poses => [ValueKind.Pose2, ValueKind.Pose3];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void Local_undoes_retract_for_large_and_tiny_steps(ValueKind kind)
    {
        var random = new Random(1);
        foreach (var size in new[] { 0, 1e-12, 1e-6, 5e-5, 2e-4, 1e-2, 1.7 })
            for (var trial = 0; trial < 20; trial++)
            {
                var value = random.Value(kind);
                var step = random.Vector(kind.Dimension, size);
                var back = new double[kind.Dimension];
                value.Local(value.Retract(step), back);
                Assert.Equal(step, back, (a, b) => double.Abs(a - b) < 1e-12);
            }
    }

    [Theory]
    [MemberData(nameof(Poses))]
    public void Retract_is_the_limit_of_many_small_moves(ValueKind kind)
    {
        var random = new Random(2);
        var start = random.Value(kind);
        var step = random.Vector(kind.Dimension, 1.5);
        var part = step.Select(component => component / (1 << 24)).ToArray();
        Value move = kind == ValueKind.Pose2
            ? new Pose2(part[0], part[1], part[2])
            : new Pose3(
                new(part[0], part[1], part[2]), Rotation3.FromQuaternion(part[3] / 2, part[4] / 2, part[5] / 2, 1));
        for (var doubling = 0; doubling < 24; doubling++)
            move = move.Compose(move);

        Assert.InRange(start.Compose(move).DistanceTo(start.Retract(step)), 0, 1e-6);
    }

    [Theory]
    [MemberData(nameof(Poses))]
    public void Poses_form_a_group_that_acts_on_points(ValueKind kind)
    {
        var random = new Random(3);
        for (var trial = 0; trial < 50; trial++)
        {
            Value a = random.Value(kind, 3), b = random.Value(kind, 3);
            var point = random.Value(kind.Space.PointKind).Position;
            Assert.InRange(a.Compose(a.Between(b)).DistanceTo(b), 0, 1e-12);
            Assert.InRange(a.Inverse().Compose(b).DistanceTo(a.Between(b)), 0, 1e-12);
            Assert.InRange((a.Compose(b).ToWorld(point) - a.ToWorld(b.ToWorld(point))).Length, 0, 1e-12);
            Assert.InRange((a.ToLocal(a.ToPose3().ToWorld(point)) - point).Length, 0, 1e-12);
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void A_value_reads_back_from_its_numbers_bit_for_bit(ValueKind kind)
    {
        var random = new Random(4);
        for (var trial = 0; trial < 200; trial++)
        {
            var value = random.Disturbed(random.Value(kind, 5), 2);
            Assert.Equal(value, Value.FromArray(kind, value.ToArray()));
        }
    }

    [Fact]
    public void A_rotation_reads_back_from_its_matrix_even_at_half_a_turn()
    {
        var random = new Random(5);
        Point3[] halfTurns = [new(double.Pi, 0, 0), new(0, double.Pi, 0), new(0, 0, double.Pi)];
        foreach (var turn in halfTurns.Concat(
            Enumerable.Range(0, 100).Select(_ => random.Value(ValueKind.Point3, 3).Position)))
            Assert.InRange(
                (Rotation3.FromMatrix(Rotation3.Exp(turn).Matrix).Inverse * Rotation3.Exp(turn)).Log().Length,
                0,
                1e-12);
        Assert.InRange(
            (Rotation3.Exp(new(0, 0, double.Pi / 2)) * new Point3(1, 0, 0) - new Point3(0, 1, 0)).Length, 0, 1e-15);
    }
}
