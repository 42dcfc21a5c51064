using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Reuse;

/// <summary>The paper's six relations between the association in planning and that in inference.</summary>
public class AssociationScenarioTests
{
    private enum Seen
    {
        Nothing,
        Mapped,
        OtherMapped,
        New,
        OtherNew,
    }

    [Fact]
    public void A_predicted_observation_that_does_not_come_is_removed()
    {
        AssertRepaired(Seen.Mapped, Seen.Nothing, kept: 0, removed: 1, added: 0);
        AssertRepaired(Seen.New, Seen.Nothing, kept: 0, removed: 1, added: 0);
    }

    [Fact]
    public void An_observation_that_was_not_predicted_is_added()
    {
        AssertRepaired(Seen.Nothing, Seen.Mapped, kept: 0, removed: 0, added: 1);
        AssertRepaired(Seen.Nothing, Seen.New, kept: 0, removed: 0, added: 1);
    }

    [Fact]
    public void A_mapped_landmark_predicted_and_a_new_one_seen_swap() =>
        AssertRepaired(Seen.Mapped, Seen.New, kept: 0, removed: 1, added: 1);

    [Fact]
    public void A_new_landmark_predicted_and_a_mapped_one_seen_swap() =>
        AssertRepaired(Seen.New, Seen.Mapped, kept: 0, removed: 1, added: 1);

    [Fact]
    public void A_mapped_landmark_is_kept_only_if_it_is_the_one_predicted()
    {
        AssertRepaired(Seen.Mapped, Seen.Mapped, kept: 1, removed: 0, added: 0);
        AssertRepaired(Seen.Mapped, Seen.OtherMapped, kept: 0, removed: 1, added: 1);
    }

    [Fact]
    public void A_new_landmark_is_kept_only_if_it_is_the_one_predicted()
    {
        AssertRepaired(Seen.New, Seen.New, kept: 1, removed: 0, added: 0);
        AssertRepaired(Seen.New, Seen.OtherNew, kept: 0, removed: 1, added: 1);
    }

    private static void AssertRepaired(Seen planned, Seen real, int kept, int removed, int added)
    {
        foreach (var method in Methods.Reusing)
            foreach (var space in Enum.GetValues<Space>())
            {
                var robot = new TestRobot(space, new() { Method = method }).Explore(6);
                var action = robot.Move();
                robot.Prepare(action);
                Variable[] landmarks =
                [
                    default, new(robot.Mapped[1], default), new(robot.Mapped[4], default), robot.NewLandmark(),
                    robot.NewLandmark(),
                ];
                var future = Phases.Predict(robot.State, action, Factors(planned), NewVariables(planned));

                var report = robot.Correct(future, robot.Step(action, Factors(real), NewVariables(real)));

                // The motion is always kept.
                Assert.Equal(
                    (CacheOutcome.Exact, 1 + kept, removed, added),
                    (report.Cache, report.Kept, report.Removed, report.Added));
                Assert.Equal(
                    removed + added == 0 || (method == UpdateMethod.Auto && added == 0), report.Eliminated == 0);
                robot.AssertExact();
                robot.Explore(2).AssertExact();

                Factor[] Factors(Seen seen) => seen == Seen.Nothing ? [] : [robot.Sight(landmarks[(int)seen].Key)];

                Variable[] NewVariables(Seen seen) => seen >= Seen.New ? [landmarks[(int)seen]] : [];
            }
    }
}
