using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Reuse.Outliers;
using Rub.Math.Sensors;
using Rub.Math.Tests.Support;
using static Rub.Math.Tests.Support.CirclingRobot;

namespace Rub.Math.Tests.Reuse;

public class OutlierRejectionTests
{
    public static TheoryData<UpdateMethod, Space> Robots => new()
    {
        { UpdateMethod.Auto, Space.Planar },
        { UpdateMethod.Auto, Space.Spatial },
        { UpdateMethod.OtmOo, Space.Planar },
        { UpdateMethod.Isam2, Space.Spatial },
        { UpdateMethod.Batch, Space.Planar },
    };

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void Surprises_add_up_to_the_chi_squared_of_a_dense_joint_Gaussian(Space space)
    {
        var state = new TestRobot(space, new()).Explore(20).State;
        var random = new Random(3);
        Key[] keys = [.. state.Belief.Variables.Select(variable => variable.Key).Where(key => key.IsLandmark).Take(3)];
        Factor[] priors = [.. keys.Select(key =>
            new PriorFactor(
                key, random.Disturbed(state.Belief.Estimate(key), 1), Noise.Isotropic(key.Dimension, 0.2)))];
        var dense = new DenseSolution(state.Belief, [.. state.Belief.Factors]);
        var spread = dense.Covariance(keys) / 0.04 + Matrix<double>.Build.DenseIdentity(3 * keys[0].Dimension);
        var error = Vector<double>.Build.DenseOfEnumerable(priors.Cast<PriorFactor>().SelectMany(prior =>
            Enumerable.Range(0, prior.Noise.Dimension)
                .Select(axis => (dense.Mean(prior.Keys[0])[axis] - prior.Measured[axis]) / 0.2)));

        var innovations = JointInnovation.Of(state.Belief.AsTree(state.PoseKey), MarginalizedPoses.None, priors);
        double squared = 0, logVolume = 0;
        foreach (var at in (int[])[1, 2, 0])
        {
            var surprise = innovations.TestOf(at);
            squared = squared + surprise.ChiSquared;
            logVolume = logVolume + surprise.LogVarianceRatio * keys[0].Dimension;
            innovations.ConditionOn(at);
        }

        Assert.Equal(error * spread.Solve(error), squared, 1e-6);
        Assert.Equal(double.Log(spread.Determinant()), logVolume, 1e-6);
    }

    [Theory]
    [MemberData(nameof(Robots))]
    public void False_closures_stay_out_and_the_belief_is_exact_on_the_rest(UpdateMethod method, Space space)
    {
        var robot = new CirclingRobot(space, method);
        var random = new Random(5);
        List<Factor> lies = [];
        robot.Drive(Lap - 1);
        robot.Drive(20, step =>
        {
            lies.Add(robot.Closure(
                random.Next(step - 20), step, robot.Planar(4 + random.Within(1), 3, 1 + random.Within(0.5))));
            return [lies[^1], robot.Closure(step - Lap, step)];
        });

        Assert.Equal(lies, robot.Rejected);
        Assert.Same(robot.State, Phases.Review(robot.State));
        Assert.Equal(1 + robot.State.Step + 20, robot.State.Belief.Factors.Count());
        DenseSolution.AssertExact(robot.State.Belief, [.. robot.State.Belief.Factors], 1e-6);
    }

    [Theory]
    [MemberData(nameof(Robots))]
    public void A_false_cluster_that_was_accepted_gives_way_to_more_true_closures(UpdateMethod method, Space space)
    {
        var (robot, lies) = Misled(method, space);
        Assert.NotEmpty(robot.Rejected);
        Assert.Empty(robot.Rejected.Intersect(lies));
        var id = robot.State.IdOf(lies[0]);

        robot.State = Phases.Review(robot.State);

        Assert.Equal(lies, robot.Rejected);
        Assert.Equal(id, robot.State.IdOf(lies[0]));
        Assert.InRange(robot.Miss, 0, 0.7);
        DenseSolution.AssertExact(robot.State.Belief, [.. robot.State.Belief.Factors], 1e-6);
    }

    [Fact]
    public void Steps_that_a_review_missed_are_made_again_in_its_map()
    {
        var (robot, lies) = Misled(UpdateMethod.Auto, Space.Planar);
        var reviewed = Phases.Review(robot.State);
        List<MissedChange> missed = [];
        for (var count = 0; count < 5; count++)
        {
            var from = robot.State.Pose;
            var result = robot.Drive(1);
            missed.Add(new(from, result.Applied, result.Decision));
        }

        robot.State = MissedChanges.Apply(reviewed, missed);

        Assert.Equal((robot.Truth.Count - 1, 2), (robot.State.Step, robot.Rejected.Intersect(lies).Count()));
        Assert.InRange(robot.Miss, 0, 0.7);
    }

    [Fact]
    public void A_review_that_overdraws_is_counted_and_the_next_waits_for_steps_or_for_rest()
    {
        var (robot, lies) = Misled(UpdateMethod.Auto, Space.Planar);
        var budget = new ReviewBudget(Balance: 1, robot.State.Step, robot.State.Outliers.ConflictCount);

        var (memory, result) = ConsistencyCheck.Of(robot.State, ConsistencyMemory.New with { Budget = budget });
        robot.State = result.Posterior;

        Assert.Equal(lies, robot.Rejected);
        Assert.Equal(1, robot.State.Outliers.ExhaustedReviews);
        Assert.True(memory.HasWork(robot.State));
        Assert.False(memory.IsDue(robot.State));
        Assert.True(memory.Rested().IsDue(robot.State));
        robot.Drive(4);
        Assert.True(memory.IsDue(robot.State));
    }

    [Fact]
    public void A_reversal_that_may_cost_more_than_is_left_waits_until_that_is_saved()
    {
        var (robot, lies) = Misled(UpdateMethod.Auto, Space.Planar);
        var budget = ReviewBudget.New with { DearestReversal = 1_000_000 };

        var (memory, result) = ConsistencyCheck.Of(robot.State, ConsistencyMemory.New with { Budget = budget });
        robot.State = result.Posterior;

        Assert.Empty(robot.Rejected.Intersect(lies));
        Assert.Equal(1, robot.State.Outliers.ExhaustedReviews);
        Assert.False(memory.ForFullRetest().IsDue(robot.State));
        var saved = memory with { Budget = memory.Budget with { Balance = ReviewBudget.Capacity } };
        Assert.True(saved.ForFullRetest().IsDue(robot.State));
        robot.State = ConsistencyCheck.Of(robot.State, saved).Result.Posterior;
        Assert.Equal(lies, robot.Rejected);
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1, 1)]
    public void No_closure_joins_a_dense_map_once_reviews_have_run_out(int exhausted, int untested)
    {
        const int Poses = 150;
        var robot = new CirclingRobot(Space.Planar);
        robot.Drive(Poses);
        var random = new Random(1);
        var ends = Enumerable.Range(0, 16 * Poses).Select(_ => (From: random.Next(Poses), To: random.Next(Poses)));
        var closures = ends.Where(pair => pair.From < pair.To).Select(pair => robot.Closure(pair.From, pair.To));
        Factor[] trusted = [.. closures.Select(closure => closure.WithNoise(closure.Noise.WithLoss(null)))];
        var dense = Phases.Amend(robot.State, new() { Added = [.. trusted] }).Posterior;
        dense = dense.With(dense.Outliers with { ExhaustedReviews = exhausted });

        var after = Phases.Amend(dense, new() { Added = [robot.Closure(3, 140)] }).Posterior;

        Assert.Equal((untested, untested), (after.Outliers.UntestedCount, after.Rejected.Count()));
    }

    [Fact]
    public void A_prior_on_a_bias_is_not_counted_as_a_measurement()
    {
        var key = KeyFamily.Biases[0];
        var noise = Noise.Isotropic(6, 0.003).WithLoss(Loss.Of(LossKind.Cauchy));
        var prior = new PriorFactor(key, new ImuBias(new(0, 0, 0.2), default).ToValue(), noise);
        var values = new Dictionary<Key, Value> { [key] = default(ImuBias).ToValue() };

        Assert.False(InlierStatistics.Fits(prior, values));
        Assert.Equal(default, InlierStatistics.Of([prior], values));
    }

    [Fact]
    public void A_rejected_factor_can_be_removed_or_made_trusted()
    {
        var robot = new CirclingRobot(Space.Planar);
        robot.Drive(10, step => [robot.Fix(step)]);
        var result = robot.Drive(1, step => [robot.Fix(step, 30), robot.Fix(step), robot.Fix(step, -30)]);
        Assert.Equal(2, result.Report.Rejected);
        Assert.Equal([result.Ids[1], result.Ids[3]], robot.State.Rejected.Select(entry => entry.Id));

        var after = Phases.Amend(
            robot.State,
            new() { Removed = [result.Ids[3]], Reweighted = [new(result.Ids[1], Noise.Isotropic(2, 0.1))] });

        Assert.Empty(after.Posterior.Rejected);
        Assert.Null(after.Posterior.FindFactor(result.Ids[3]));
        Assert.InRange(after.Posterior.Pose.Position.X - robot.Truth[^1].Position.X, 5, 30);
    }

    [Fact]
    public void A_wrong_match_to_a_landmark_is_undone_by_later_sightings()
    {
        var robot = new CirclingRobot(Space.Planar);
        Point3[] trees = [new(1, -2, 0), new(3, -3, 0), new(4, 2, 0), new(2.5, -2, 0)];
        robot.State = Phases.Amend(robot.State, new()
        {
            Variables = [.. trees.Select((tree, at) =>
                new Variable(Key.Landmark(Space.Planar, at), Value.Point(Space.Planar, tree)))],
            Added = [.. trees.Select((_, at) => Sighting(0, at, at))],
        }).Posterior;
        robot.Drive(2, step => [.. trees.Select((_, at) => Sighting(step, at, at))]);
        robot.Drive(Lap - 3);
        Factor wrong = null;
        robot.Drive(1, step => [wrong = Sighting(step, 0, takenFor: 3)]);
        Assert.Empty(robot.Rejected);
        robot.Drive(3, step => [Sighting(step, 1, 1), Sighting(step, 2, 2)]);

        robot.State = Phases.Review(robot.State);

        Assert.Equal([wrong], robot.Rejected);
        Assert.InRange(robot.Miss, 0, 0.4);

        Factor Sighting(int step, int tree, int takenFor) => new LandmarkFactor(
            robot.Pose(step), Key.Landmark(Space.Planar, takenFor),
            new(PointModel.Planar, robot.Truth[step].ToLocal(trees[tree]),
                Noise.Isotropic(2, 0.03).WithLoss(Loss.Of(LossKind.Gated))));
    }

    /// <summary>
    /// After a lap, two closures that agree are 3.5 m out, which drift could explain. Twelve true ones follow.
    /// </summary>
    private static (CirclingRobot Robot, List<Factor> Lies) Misled(UpdateMethod method, Space space)
    {
        var robot = new CirclingRobot(space, method);
        List<Factor> lies = [];
        robot.Drive(Lap - 1);
        robot.Drive(2, step =>
        {
            lies.Add(robot.Closure(step - Lap, step, robot.Planar(3.5, 0, 0)));
            return [lies[^1]];
        });
        Assert.Empty(robot.Rejected);
        robot.Drive(4, step => [.. Enumerable.Range(-1, 3).Select(offset => robot.Closure(step - Lap + offset, step))]);
        return (robot, lies);
    }
}
