using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Sensors;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Reuse;

public class RetentionTests
{
    private const int Lap = 40;

    private static readonly Noise Odometry = Noise.FromSigmas(0.03, 0.03, 0.01), Fix = Noise.Isotropic(2, 0.5);

    private readonly Random random = new(1);

    [Fact]
    public void With_a_lag_of_50_the_newest_pose_on_a_long_road_is_the_exact_one_and_the_past_is_smoothed()
    {
        var lagging = Start(Retention.Lag(50));
        var exact = Start(Retention.All);
        var truth = (Value)Pose2.Identity;
        for (var step = 1; step <= 10_000; step++)
        {
            Value delta = new Pose2(1, 0, 0.02 * double.Cos(step / 40.0));
            truth = truth.Compose(delta);
            Factor[] fixes = step % 20 > 0
                ? []
                : [new PositionFactor(Pose(step), Noisy(truth.AsPose2().Position, 0.5, 0.5), Fix)];
            var odometry = Noisy(delta, 0.03, 0.03, 0.01);
            lagging = Step(lagging, odometry, fixes);
            exact = Step(exact, odometry, fixes);
            if (step % 1000 is not (0 or 19))
                continue;
            var optimum = exact.SolveMap().Values;
            var covariance = CovarianceOf(
                Belief.Empty.Update(
                    [.. optimum.Select(entry => new Variable(entry.Key, entry.Value))], [.. exact.Belief.Factors]),
                Pose(step));
            Assert.InRange(Sigmas(optimum[Pose(step)], lagging.Pose, covariance), 0, 0.1);
            var ratios = covariance.Solve(CovarianceOf(lagging.Belief, Pose(step))).Evd().EigenValues;
            Assert.All(ratios, ratio => Assert.InRange(ratio.Real, 0.95, 1.05));
        }

        Assert.Equal(new BeliefSize(50, 0, 49 + 3 + 1), BeliefSize.Of(Phases.Prepare(lagging).Belief));
        var path = lagging.Trajectory();
        var best = exact.SolveMap().Values;
        Assert.Equal(Enumerable.Range(0, 10_001), path.Select(pose => pose.Key.Index));
        Assert.InRange(path.Max(pose => (pose.Value.Position - best[pose.Key].Position).Length), 0, 0.03);
        Assert.InRange(path[7].Value.DistanceTo(lagging.PoseAt(7).Value), 0, 1e-9);
    }

    [Theory]
    [MemberData(nameof(Methods.All), MemberType = typeof(Methods))]
    public void A_lag_forgets_landmarks_and_keeps_the_mean_that_every_method_has_with_all(UpdateMethod method)
    {
        // With fixed linearisation points both solve one linear system, but for the marginals' own.
        SlamOptions options = new() { Method = method, RelinearizeThreshold = 0.001 };
        var lagging = new TestRobot(Space.Spatial, options with { Retain = Retention.Lag(4) }).Explore(30);
        var exact = new TestRobot(Space.Spatial, options).Explore(30);

        Assert.Equal((5, 6), (BeliefSize.Of(lagging.State.Belief).Poses, lagging.Mapped.Length));
        Assert.InRange(
            Sigmas(exact.State.Pose, lagging.State.Pose, CovarianceOf(exact.State.Belief, exact.State.PoseKey)),
            0,
            0.02);
    }

    [Fact]
    public void A_lag_refuses_what_is_too_old_and_says_that_a_folded_factor_cannot_be_retracted()
    {
        var first = Phases.Amend(
            Start(Retention.Lag(5)), new() { Added = [new PositionFactor(Pose(0), new Point2(0, 0), Fix)] });
        var state = Phases.Prepare(
            Enumerable.Range(0, 9).Aggregate(first.Posterior, (before, _) => Step(before, new Pose2(1, 0, 0))));

        Assert.Contains("pose 4 is too old", Assert.Throws<ArgumentException>(() => AmendWithFixAt(4)).Message);
        Assert.True(AmendWithFixAt(5).Posterior.PoseAt(2).Value.Position.Y > 0);
        Assert.Contains(
            "folded into a marginal",
            Assert.Throws<ArgumentException>(() => Phases.Amend(state, new() { Removed = first.Ids })).Message);

        AmendmentResult AmendWithFixAt(int step) =>
            Phases.Amend(state, new() { Added = [new PositionFactor(Pose(step), new Point2(step, 1), Fix)] });
    }

    [Fact]
    public void A_robot_that_stands_still_adds_nothing_and_forgets_beyond_its_history()
    {
        var state = Start(Retention.Map, history: 100);
        Variable[] points =
            [.. Enumerable.Range(0, 5).Select(at => new Variable(Key.Landmark(Space.Planar, at), new Point2(at, 2)))];
        state = Phases.Amend(state, new() { Variables = [.. points], Added = [.. Sightings(0)] }).Posterior;
        List<BeliefSize> held = [];
        for (var step = 1; step <= 100 * ReducedMapPolicy.Batch; step++)
            held.Add(
                BeliefSize.Of((state = Step(state, Noisy(Pose2.Identity, 0.03, 0.03, 0.01), Sightings(step))).Belief));

        Assert.Equal(held[10 * ReducedMapPolicy.Batch - 1], held[^1]);
        Assert.InRange(held.Max(one => one.Poses), 0, 2 + ReducedMapPolicy.Window + ReducedMapPolicy.Batch);
        Assert.InRange(state.Trajectory().Count, 100, 200);
        Assert.Null(state.PoseAt(500));

        Factor[] Sightings(int step) =>
        [
            .. points.Select(point =>
                new LandmarkFactor(
                    Pose(step),
                    point.Key,
                    new(PointModel.Planar, Noisy(point.Value, 0.05, 0.05).Position, Noise.Isotropic(2, 0.05)))),
        ];
    }

    [Fact]
    public void The_map_claims_no_more_of_its_poses_than_all_the_measurements_say()
    {
        var reduced = Start(Retention.Map);
        var exact = Start(Retention.All);
        Variable[] points =
            [.. Enumerable.Range(0, Lap)
                .Select(at => new Variable(Key.Landmark(Space.Planar, at), OnCircle(at, 8).AsPose2().Position))];
        Factor[] priors = [.. points.Select(point => new PriorFactor(point.Key, point.Value, Noise.Isotropic(2, 10)))];
        (reduced, exact) = (WithPoints(reduced), WithPoints(exact));
        for (var step = 1; step < 8 * Lap; step++)
        {
            // Without noise both are linearised at the truth.
            Factor[] seen =
                [.. Enumerable.Range(step, 3).Select(at => points[at % Lap]).Select(point => new LandmarkFactor(
                    Pose(step),
                    point.Key,
                    new(PointModel.Planar, OnCircle(step).ToLocal(point.Value.Position), Noise.Isotropic(2, 0.05))))];
            var delta = OnCircle(step - 1).Between(OnCircle(step));
            reduced = Step(reduced, delta, seen);
            exact = Step(exact, delta, seen);
        }

        Key[] keys = [.. reduced.Belief.Variables.Select(held => held.Key)];
        var whiten = CovarianceOf(exact.Belief, keys).Cholesky().Factor.Inverse();
        var ratios = (whiten * CovarianceOf(reduced.Belief, keys) * whiten.Transpose()).Svd().S;
        Assert.InRange(keys.Count(key => key.IsPose), 0, 2 * Lap);
        Assert.InRange(ratios.Minimum(), 1 - 1e-6, 1 + 1e-6);
        Assert.InRange(ratios.Average(), 1, 1.25);

        SlamState WithPoints(SlamState state) =>
            Phases.Amend(state, new() { Variables = [.. points], Added = [.. priors] }).Posterior;
    }

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void A_measurement_of_a_pose_that_has_left_says_of_its_anchor_what_marginalising_that_pose_would(Space space)
    {
        var kind = space.PoseKind;
        var point = space.PointKind;
        Key anchor = Key.Pose(space, 0),
            left = Key.Pose(space, 1),
            other = Key.Pose(space, 2),
            landmark = Key.Landmark(space, 0);
        var truth = ((Key[])[anchor, left, other, landmark]).ToDictionary(key => key, key => random.Value(key.Kind));
        var offset = new RelativePoseFactor(
            anchor, left, truth[anchor].Between(truth[left]), random.Noise(kind.Dimension));
        var anchored = new AnchoredPose(
            1, 0, offset.Measured, TangentMatrices.Square(offset.Noise.Information).Inverse().ToRowMajorArray());
        Key[] held = [anchor, other, landmark];
        var belief = Belief.Empty.Update(
            [.. held.Select(key => new Variable(key, truth[key]))],
            [.. held.Select(key => new PriorFactor(key, truth[key], random.Noise(key.Dimension)))]);
        var mount = random.Value(kind);
        var model = space == Space.Planar ? PointModel.Planar : PointModel.Spatial;
        Factor[] measurements =
        [
            new RelativePoseFactor(left, other, Near(truth[left].Between(truth[other])), random.Noise(kind.Dimension)),
            new RelativePoseFactor(other, left, Near(truth[other].Between(truth[left])), random.Noise(kind.Dimension)),
            new PositionFactor(
                left, Near(Value.Point(space, truth[left].ToWorld(mount.Position))), random.Noise(point.Dimension))
            {
                Mount = mount,
            },
            new PriorFactor(left, Near(truth[left]), random.Noise(kind.Dimension)),
            new LandmarkFactor(left, landmark, new(
                model.MountedAt(mount),
                Near(Value.Point(space, truth[left].Compose(mount).ToLocal(truth[landmark].Position))).Position,
                random.Noise(point.Dimension))),
        ];

        foreach (var measurement in measurements)
        {
            var expected = belief.Update([new(left, truth[left])], [offset, measurement]);
            var actual = belief.Update(
                [], [new Reanchoring(belief, step => step == 1 ? anchored : null).Move(measurement)]);

            Assert.All(held, key => Assert.InRange(expected.Estimate(key).DistanceTo(actual.Estimate(key)), 0, 1e-8));
            Assert.InRange((CovarianceOf(expected, held) - CovarianceOf(actual, held)).FrobeniusNorm(), 0, 1e-6);
        }

        Value Near(Value value) => random.Disturbed(value, 1e-5);
    }

    [Fact]
    public void The_past_of_a_map_follows_a_late_fix_on_a_pose_that_has_left_and_comes_back_when_that_is_retracted()
    {
        var state = Phases.Prepare(Laps(Start(Retention.Map, sigma: 1), 4));
        var gone = Enumerable.Range(Lap, Lap).First(step => !state.Belief.Contains(Pose(step)));
        var before = state.Trajectory();
        var (x, y, _) = before[gone].Value.Position;

        var fixedLate =
            Phases.Amend(
                state,
                new() { Added = [new PositionFactor(Pose(gone), new Point2(x + 0.5, y), Noise.Isotropic(2, 0.01))] });
        var retracted = Phases.Amend(fixedLate.Posterior, new() { Removed = fixedLate.Ids }).Posterior;

        Assert.Equal(x + 0.5, fixedLate.Posterior.PoseAt(gone).Value.Position.X, 0.01);
        Assert.All(
            before.Zip(retracted.Trajectory()),
            pair => Assert.InRange(pair.First.Value.DistanceTo(pair.Second.Value), 0, 0.01));
    }

    [Fact]
    public void Late_fixes_on_poses_that_have_left_do_not_pile_up()
    {
        var state = Start(Retention.Map);
        List<int> factors = [];
        for (var step = 1; step <= 60 * ReducedMapPolicy.Batch; step++)
        {
            state = Step(
                state, Pose2.Identity, new PositionFactor(Pose(int.Max(0, step - 100)), new Point2(0, 0), Fix));
            factors.Add(BeliefSize.Of(state.Belief).Factors);
        }

        Assert.InRange(factors[^1], 0, factors[30 * ReducedMapPolicy.Batch - 1]);
    }

    [Theory]
    [InlineData("map", 100)]
    [InlineData("10", 11)]
    public void A_robot_that_has_retained_all_is_switched_by_an_amendment_and_its_trajectory_stays(
        string retain, int maxPoses)
    {
        var whole = Laps(Start(Retention.All), 20);
        var before = whole.Trajectory();

        var switched = Phases.Amend(whole, new() { Retain = Retention.Parse(retain) }).Posterior;
        // A map goes through so long a past in two parts.
        var reduced = Phases.Prepare(Phases.Amend(Phases.Prepare(switched), new()).Posterior);

        Assert.InRange(BeliefSize.Of(reduced.Belief).Poses, 1, maxPoses);
        Assert.Equal(before.Count, reduced.Trajectory().Count);
        Assert.All(
            before.Zip(reduced.Trajectory()),
            pair => Assert.InRange(pair.First.Value.DistanceTo(pair.Second.Value), 0, 0.1));
    }

    [Fact]
    public void A_map_that_is_switched_to_a_lag_and_back_keeps_its_whole_trajectory()
    {
        var state = Laps(Start(Retention.Map), 4);
        foreach (var retain
            in (Retention[])[Retention.Lag(3), Retention.Map, Retention.All, Retention.Lag(200), Retention.Map])
            state = Laps(Phases.Amend(state, new() { Retain = retain }).Posterior, 2, closes: false);

        Assert.Equal(Enumerable.Range(0, state.Step + 1), state.Trajectory().Select(pose => pose.Key.Index));
        Assert.All(
            state.Trajectory().Take(4 * Lap),
            pose => Assert.InRange(pose.Value.DistanceTo(OnCircle(pose.Key.Index)), 0, 0.7));
    }

    [Fact]
    public void A_map_that_is_restored_from_its_variables_and_factors_goes_on()
    {
        var before = Laps(Start(Retention.Map), 4);
        var restored = SlamState.Restore(before.Options, [.. before.Belief.Variables], [.. before.Belief.Factors]);

        Assert.InRange(before.Pose.DistanceTo(restored.Pose), 0, 1e-8);
        Assert.InRange(Laps(restored, 1, closes: false).Pose.DistanceTo(OnCircle(0)), 0, 1);
    }

    [Fact]
    public void A_long_lag_takes_a_factor_on_a_pose_that_is_only_waiting_to_leave()
    {
        var state = Phases.Prepare(Laps(Start(Retention.Lag(319)), 8, closes: false));

        var result = Phases.Amend(state, new() { Added = [new PositionFactor(Pose(0), new Point2(0, 0), Fix)] });

        Assert.Equal(
            (2, 321), (state.Options.Retain.OldestNamed(state.Step), BeliefSize.Of(result.Posterior.Belief).Poses));
    }

    private static Key Pose(int step) => Key.Pose(Space.Planar, step);

    private static Value OnCircle(int step, double radius = Lap / double.Tau) =>
        double.SinCos(double.Tau * step / Lap) is var (sin, cos)
            ? new Pose2(radius * sin, Lap / double.Tau - radius * cos, double.Tau * step / Lap)
            : default;

    private static SlamState Start(Retention retain, int? history = null, double sigma = 1e-3) => Phases.Amend(
        SlamState.Start(Space.Planar, new() { Retain = retain, HistorySteps = history }),
        new()
        {
            Pose = new(Pose(0), Pose2.Identity),
            Added = [new PriorFactor(Pose(0), Pose2.Identity, Noise.Isotropic(3, sigma))],
        })
            .Posterior;

    private static SlamState Step(SlamState state, Value delta, params Factor[] observations)
    {
        var motion = new Motion(delta, Odometry);
        var prepared = Phases.Prepare(state, motion);
        StepFactors measured = new(
            new(prepared.NextPoseKey, prepared.Pose.Compose(delta)),
            motion.ToFactor(prepared.PoseKey, prepared.NextPoseKey),
            [.. observations],
            []);
        return Phases.Correct(prepared, Phases.Predict(prepared, motion), measured).Posterior;
    }

    private static Matrix<double> CovarianceOf(Belief belief, params Key[] keys) =>
        Matrix<double>.Build.DenseOfArray(belief.Covariance(keys));

    private static double Sigmas(Value expected, Value actual, Matrix<double> covariance)
    {
        var tangent = new double[expected.Dimension];
        expected.Local(actual, tangent);
        var error = Vector<double>.Build.Dense(tangent);
        return double.Sqrt(error * covariance.Solve(error));
    }

    private Value Noisy(Value value, params double[] sigmas) =>
        value.Retract([.. sigmas.Select(sigma => Normal.Sample(random, 0, sigma))]);

    /// <summary>Every other step closes a loop to a random earlier lap.</summary>
    private SlamState Laps(SlamState state, int laps, bool closes = true)
    {
        foreach (var step in Enumerable.Range(state.Step + 1, laps * Lap))
        {
            Factor[] closures = closes && step >= Lap && step % 2 == 0
                ? [new RelativePoseFactor(
                    Pose(step - Lap * (1 + random.Next(step / Lap))),
                    Pose(step),
                    Noisy(Pose2.Identity, 0.03, 0.03, 0.01),
                    Odometry)]
                : [];
            state = Step(state, Noisy(OnCircle(step - 1).Between(OnCircle(step)), 0.03, 0.03, 0.01), closures);
        }
        return state;
    }
}
