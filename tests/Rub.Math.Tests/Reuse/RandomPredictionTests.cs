using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Reuse;

public class RandomPredictionTests
{
    [Theory]
    [MemberData(nameof(Methods.All), MemberType = typeof(Methods))]
    public void Right_wrong_missing_and_surplus_predictions_give_the_dense_posterior_at_every_step(UpdateMethod method)
    {
        var reports = new List<UpdateReport>();
        for (var seed = 0; seed < 8; seed++)
        {
            var space = seed % 4 == 3 ? Space.Spatial : Space.Planar;
            var options =
                new SlamOptions { Method = method, Lift = seed % 3 != 1, WildfireThreshold = seed % 2 * 0.001 };
            var robot = new TestRobot(space, options, seed);
            for (var step = 0; step < (space == Space.Planar ? 32 : 18); step++)
            {
                reports.Add(TakeRandomStep(robot));
                robot.AssertExact();
            }
        }
        if (!Methods.Reusing.Contains(method))
            return;
        Assert.Contains(reports, report => report is { Kept: > 1, Removed: 0, Added: 0 });
        Assert.Contains(reports, report => report is { Kept: > 1, Removed: > 0, Added: > 0 });
        Assert.Equal(3, reports.Select(report => report.Cache).Distinct().Count());
    }

    [Theory]
    [MemberData(nameof(Methods.OnTheTree), MemberType = typeof(Methods))]
    public void A_long_run_ends_on_the_dense_posterior(UpdateMethod method)
    {
        var robot = new TestRobot(Space.Planar, new() { Method = method }, seed: 99);
        for (var step = 0; step < 90; step++)
            TakeRandomStep(robot);
        robot.AssertExact();
    }

    [Fact]
    public void Every_method_linearises_the_same_variables_at_the_same_points()
    {
        var robots = Enum.GetValues<UpdateMethod>()
            .Select(method => new TestRobot(Space.Planar, new() { Method = method, WildfireThreshold = 0 }, 5))
            .ToList();
        for (var step = 0; step < 40; step++)
            robots.ForEach(robot => TakeRandomStep(robot));
        foreach (var robot in robots)
            Assert.All(robots[0].State.Belief.Variables, variable =>
                Assert.InRange(
                    variable.Value.DistanceTo(robot.State.Belief.LinearizationPoint(variable.Key)), 0, 1e-8));
    }

    [Theory]
    [MemberData(nameof(Methods.ThatReuse), MemberType = typeof(Methods))]
    public void An_old_belief_is_unchanged_by_updates_from_parallel_threads(UpdateMethod method)
    {
        var robot = new TestRobot(Space.Planar, new() { Method = method }).Explore(25);
        var old = robot.State;
        var before = robot.State.Belief.Solve();
        var covariances = robot.State.Belief.MarginalCovariances();
        var action = robot.Move();
        var steps = Enumerable.Range(0, 24)
            .Select(i => robot.Step(action, [robot.Sight(robot.Mapped[i]), robot.Closure(i, 26)]))
            .ToArray();
        var shared = Phases.Predict(old, action, [robot.Sight(robot.Mapped[0])], []);

        var results = new Value[steps.Length];
        Parallel.For(0, steps.Length, new() { MaxDegreeOfParallelism = 8 }, i => results[i] = Outcome(i));

        Assert.Equal(Enumerable.Range(0, steps.Length).Select(Outcome), results);
        Assert.Equal(before, old.Belief.Solve());
        Assert.Equal(covariances, old.Belief.MarginalCovariances());

        Value Outcome(int i) =>
            Phases.Prepare(Phases.Correct(
                old, i % 2 == 0 ? shared : Phases.Predict(Phases.Prepare(old), action), steps[i]).Posterior).Pose;
    }

    private static UpdateReport TakeRandomStep(TestRobot robot)
    {
        var random = robot.Random;
        var action = robot.Move();
        if (Sometimes(0.9))
            robot.Prepare(action);
        var mapped = robot.Mapped;
        var next = robot.State.Step + 1;
        var faithful = Sometimes(0.3);
        List<Factor> predicted = [], real = [];
        List<Variable> foreseen = [], found = [];

        foreach (var landmark in mapped.Where(_ => Sometimes(3.0 / (mapped.Length + 1))).ToList())
            Observe(landmark, Sometimes(0.8), Sometimes(0.8));
        while (Sometimes(0.4))
        {
            var landmark = robot.NewLandmark();
            bool expected = faithful || Sometimes(0.5), seen = faithful || Sometimes(0.8);
            if (expected)
                foreseen.Add(landmark with
                {
                    Value = random.Disturbed(landmark.Value, faithful || Sometimes(0.7) ? 0.02 : 0.5),
                });
            if (seen)
                found.Add(landmark);
            Observe(landmark.Key, expected, seen);
            if (seen && !faithful && Sometimes(0.3))
                real.Add(robot.Sight(landmark.Key, from: random.Next(next)));
        }
        while (!faithful && Sometimes(0.3))
            (Sometimes(0.8) ? real : predicted).Add(robot.Closure(random.Next(next), next));
        if (!faithful && next > 3 && Sometimes(0.1))
            real.Add(robot.Closure(random.Next(next / 2), next / 2 + random.Next(next / 2)));

        var odometry = faithful || Sometimes(0.6)
            ? action
            : new(random.Disturbed(action.Delta, Sometimes(0.5) ? 0.02 : 0.3), action.Noise);
        var future = Sometimes(0.1)
            ? null
            : Sometimes(0.2) ? Phases.Predict(robot.State, action)
            : Phases.Predict(robot.State, action, predicted, foreseen);
        var closures = robot.Factors
            .OfType<RelativePoseFactor>()
            .Where(factor => factor.To.Index - factor.From.Index > 1)
            .ToList();
        return robot.Correct(future, robot.Step(odometry, real, [.. found]) with
        {
            Retracted = !faithful && closures.Count > 0 && Sometimes(0.1) ? [random.Pick(closures)] : [],
        });

        bool Sometimes(double chance) => random.NextDouble() < chance;

        void Observe(Key landmark, bool expected, bool seen)
        {
            var noise = !faithful && Sometimes(0.2)
                ? robot.SightNoise.WithLoss(Loss.Of((LossKind)random.Next(3)))
                : robot.SightNoise;
            if (expected || faithful)
                predicted.Add(robot.Sight(landmark, noise));
            if (seen || faithful)
                real.Add(robot.Sight(landmark, faithful || Sometimes(0.9) ? noise : random.Noise(noise.Dimension)));
        }
    }
}
