using System.Runtime.Serialization;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Archive;
using Rub.Actors.Storage.Codecs;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Persistence;
using Rub.Perception.Robots;
using Rub.Tests.Support;

namespace Rub.Actors.Tests.Fleet;

public class StoredFormatTests
{
    private static readonly StoreSerializer Serializer = new(null);

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void Every_kind_of_factor_reads_back_with_the_very_same_cost(Space space)
    {
        var random = new Random(5);
        double[] Numbers(int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextDouble() + 0.5)];
        Value Any(ValueKind kind) => Value.FromArray(kind, Numbers(kind == ValueKind.Pose3 ? 7 : kind.Dimension));
        Noise Full(int size) =>
            Noise.FromCovariance(
                [.. Enumerable.Range(0, size * size).Select(at => at % (size + 1) == 0 ? 3 + at : 0.3)]);
        Key first = Key.Pose(space, 0), second = Key.Pose(space, 1), point = Key.Landmark(space, 0);
        Key bias = KeyFamily.Of("bias", Manifold.Vector(4))[7], tilt = KeyFamily.Of("tilt", Manifold.Rotation3)[0];
        Variable[] variables =
        [
            .. new[] { first, second, point }.Select(key => new Variable(key, Any(key.Kind))),
            new(bias, Value.Vector(Numbers(4))),
            new(tilt, Manifold.Rotation3.ValueOf(Numbers(4))),
        ];
        ObservationModel[] models = space == Space.Planar
            ? [PointModel.Planar, RangeBearingModel.Instance]
            : [PointModel.Spatial, PointModel.Mounted(Any(ValueKind.Pose3).AsPose3()), new CameraModel(5, 6, 7, 8, 0.1),
                new CameraModel(5, 6, 7, 8, 0, 0.5)];
        Factor[] factors =
        [
            new RelativePoseFactor(second, first, Any(first.Kind), Full(first.Dimension)),
            new PriorFactor(first, Any(first.Kind), Noise.FromSigmas(Numbers(first.Dimension))),
            new PriorFactor(point, Any(point.Kind), Full(point.Dimension).WithLoss(new(LossKind.Dcs, 0.01))),
            new PositionFactor(second, Any(point.Kind), Full(point.Dimension).WithLoss(new(LossKind.Cauchy, 0.02))),
            new PositionFactor(first, Any(point.Kind), Full(point.Dimension))
            {
                Mount = Any(first.Kind),
                Label = "gps 1",
            },
            new PriorFactor(second, Any(first.Kind), Full(first.Dimension)) { Mount = Any(first.Kind) },
            new PriorFactor(bias, Value.Vector(Numbers(4)), Full(4)),
            new PriorFactor(tilt, Manifold.Rotation3.ValueOf(Numbers(4)), Full(3)),
            .. models.Concat(models.Select(model => model.MountedAt(Any(first.Kind)))).Select(
                model => new LandmarkFactor(
                    second, point, new(model, new(2, 1, model.Dimension - 2), Full(model.Dimension)))),
        ];

        var encoder = new GraphEncoder();
        Array.ForEach(variables, encoder.Add);
        Array.ForEach(factors, factor => encoder.Add(factor));
        var decoder = new GraphDecoder(
            ((RobotSnapshot)RoundTrip(new RobotSnapshot { Graph = encoder.Graph })).Graph, space);
        var readVariables = decoder.Variables();
        var readFactors = decoder.Factors();

        Assert.Equal(variables, readVariables);
        Assert.Equal(factors.Select(factor => factor.Label), readFactors.Select(factor => factor.Label));
        var values = variables.ToDictionary(variable => variable.Key, variable => variable.Value);
        Assert.Equal(factors.Select(factor => factor.Cost(values)), readFactors.Select(factor => factor.Cost(values)));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.001)]
    public void A_threshold_that_was_given_is_stored_as_given_even_if_it_is_the_default(double? wildfire)
    {
        var settings = new RobotSpec(Space.Planar) { Options = new SlamOptions().WithThresholds(null, wildfire) };

        Assert.Equal(wildfire is not null, settings.Encode().Decode().Options.RelinearizesEveryStep);
    }

    [Fact]
    public void A_robot_without_ids_merges_the_same_duplicates_however_often_it_is_loaded()
    {
        var frames = DriftingLoop.Of(seed: 5).WithoutIds().Steps.Select(step => step.Frame).ToList();
        StoredRobot Drive(bool reload)
        {
            var robot = StoredRobot.Start(new(Space.Planar) { Options = new() { WildfireThreshold = 0 } });
            var history = new RobotRecovery();
            foreach (var frame in frames)
            {
                (var record, robot) = Record(robot, new(frame));
                history.Add(RoundTrip(robot.Step % 5 == 0 ? robot.ToSnapshot() : record));
                robot = reload && robot.Step > 105 ? history.Rebuild() : robot;
            }
            return robot;
        }

        var undisturbed = Drive(reload: false);
        var reloaded = Drive(reload: true);
        Assert.NotEmpty(undisturbed.State.Perception.Landmarks.Mergers);
        Assert.Equal(undisturbed.State.Perception.Landmarks.Mergers, reloaded.State.Perception.Landmarks.Mergers);
        Assert.Equal((30, undisturbed.Factors), (reloaded.Status().Landmarks, reloaded.Factors));
        Assert.InRange(undisturbed.State.Slam.Pose.DistanceTo(reloaded.State.Slam.Pose), 0, 1e-8);
    }

    [Fact]
    public void A_factor_that_was_retracted_stays_so()
    {
        var noise = Noise.Isotropic(3, 1);
        var key = Key.Pose(Space.Planar, 0);
        PriorFactor wrong = new(key, new Pose2(10, 0, 0), noise), right = new(key, Pose2.Identity, noise);
        var robot = StoredRobot.Start(new(Space.Planar));
        var history = new RobotRecovery();
        foreach (var frame in new Frame[]
        {
            new() { Factors = [wrong, right] },
            new() { Odometry = new(new Pose2(1, 0, 0), noise), Retracted = [wrong] },
        })
        {
            (var record, robot) = Record(robot, new(frame));
            history.Add(RoundTrip(record));
        }

        var rebuilt = history.Rebuild();
        Assert.Equal(1, rebuilt.State.Slam.Pose.Position.X, 1e-9);
        Assert.Equal(2, rebuilt.Factors);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Ids_name_the_same_factors_after_a_snapshot_and_after_the_journal(bool bySnapshot)
    {
        var noise = Noise.Isotropic(3, 1);
        var key = Key.Pose(Space.Planar, 0);
        Factor[] priors = [.. Enumerable.Range(0, 4).Select(x => new PriorFactor(key, new Pose2(x, 0, 0), noise))];
        var robot = StoredRobot.Start(new(Space.Planar));
        var history = new RobotRecovery();
        (var record, robot) = Record(robot, new(new Frame { Factors = [.. priors] }));
        var ids = Array.ConvertAll(priors, robot.State.Slam.IdOf);
        history.Add(RoundTrip(record));
        (record, robot) = Record(robot, new(new Amendment { Removed = [ids[0]] }));
        history.Add(RoundTrip(bySnapshot ? robot.ToSnapshot() : record));
        (record, _) = Record(
            robot, new(new Amendment { Removed = [ids[2]], Reweighted = [new(ids[3], Noise.Isotropic(3, 0.5))] }));
        history.Add(RoundTrip(record));

        var rebuilt = history.Rebuild();
        Assert.Equal((1 + 4 * 3) / 5.0, rebuilt.State.Slam.Pose.Position.X, 1e-9);
        Assert.Equal((2, 2, 4), (rebuilt.Factors, rebuilt.Amendments.Last, rebuilt.State.Slam.NextFactorNumber));
    }

    [Fact]
    public void The_factors_of_format_1_get_the_same_ids_from_a_snapshot_as_from_the_journal()
    {
        using var file = File.OpenRead(TestData.InRepository("tests/Rub.Host.Tests/Cluster/format-1.rub"));
        var records = ArchiveFile.Read(file, "")
            .SkipWhile(entry => entry.Robot != "rover")
            .Skip(1)
            .TakeWhile(entry => !entry.HasRobot)
            .Select(entry => (IStored)StoreSerializer.Decode(entry.Record.Content.ToByteArray(), entry.Record.Manifest))
            .ToList();
        static IEnumerable<StoredGraph> FactorsById(IEnumerable<IStored> some)
        {
            var history = new RobotRecovery();
            some.ToList().ForEach(history.Add);
            return history.Rebuild().State.Slam.Belief.LinearFactors.OrderBy(factor => factor.Number)
                .Select(factor => GraphEncoder.Encode([factor.Source]));
        }

        Assert.Contains(records, record => record is RobotSnapshot);
        Assert.Equal(FactorsById(records.Where(record => record is not RobotSnapshot)), FactorsById(records));
    }

    [Fact]
    public void A_factor_of_a_users_own_kind_is_refused_by_name() =>
        Assert.Contains(
            "Compass cannot be stored",
            Assert.Throws<ArgumentException>(() => GraphEncoder.Encode([new Compass()])).Message);

    [Fact]
    public void Any_flipped_bit_is_found()
    {
        var bytes = Serializer.ToBinary(new ChangeApplied { Step = 3, Receipt = new() { Pose = { 1.0, 2, 3 } } });
        for (var bit = 0; bit < 8 * bytes.Length; bit++)
        {
            byte[] damaged = [.. bytes];
            damaged[bit / 8] ^= (byte)(1 << (bit % 8));
            Assert.Throws<SerializationException>(() => Serializer.FromBinary(damaged, "step/1"));
        }
    }

    [Fact]
    public void A_record_of_a_later_version_is_refused_with_the_reason() =>
        Assert.Contains(
            "newer version",
            Assert.Throws<SerializationException>(() => Serializer.FromBinary([], "change/3")).Message);

    private static (IStored Event, StoredRobot Next) Record(StoredRobot robot, Input input) =>
        new StoredProposal(robot, new(), 0).Record(Cycle.Prepare(robot.State, null).Perceive(input).Correct());

    private static IStored RoundTrip(IStored record) =>
        (IStored)Serializer.FromBinary(Serializer.ToBinary(record), Serializer.Manifest(record));

    private sealed class Compass() : Factor(Noise.Isotropic(1, 1), Key.Pose(Space.Planar, 0))
    {
        public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian) =>
            error[0] = values[0].AsPose2().Heading;
    }
}
