using Rub.Host.Ros.Dds;
using Rub.Host.Ros.Exploring;
using Rub.Math.Geometry;

namespace Rub.Host.Tests.Ros;

/// <summary>What Nav2 is told while the robot explores, without DDS.</summary>
public class GoalDispatcherTests
{
    private static readonly Pose2 Start = new(1, 0, 0.5), Goal = new(10, 0, 1);
    private static readonly Subscribers One = new(1, 1);

    private readonly GoalDispatcher dispatcher = new(timeout: 30, ExplorationState.Exploring);

    [Fact]
    public void A_robot_that_has_not_been_found_gets_no_goal()
    {
        Assert.Null(dispatcher.Observe(new(0, null, IsLost: true, One)));

        Assert.False(dispatcher.WantsPlan);
        Assert.Null(dispatcher.Follow(Goal));
    }

    [Fact]
    public void One_that_starts_paused_gets_no_goal_and_no_stop_until_it_is_resumed()
    {
        var paused = new GoalDispatcher(30, ExplorationState.Paused);

        Assert.Null(paused.Observe(new(0, Start, IsLost: false, One)));
        Assert.False(paused.WantsPlan);
        Assert.Null(paused.Pause());

        paused.Resume();
        Assert.True(paused.WantsPlan);
        Assert.Equal(Goal, paused.Follow(Goal));
    }

    [Fact]
    public void A_far_goal_is_published_again_only_once_it_has_moved_half_a_metre_in_all()
    {
        SetOut();

        Assert.Null(dispatcher.Follow(Goal));
        Assert.Null(dispatcher.Follow(new(10, 0.3, -2)));
        Assert.Equal(new Pose2(10, 0.6, 1), dispatcher.Follow(new(10, 0.6, 1)));
    }

    [Theory]
    [InlineData(0.06, 1)]
    [InlineData(0, 1.2)]
    public void A_near_goal_is_corrected_so_that_a_robot_that_stops_short_still_arrives(double y, double heading)
    {
        var moved = new Pose2(10, y, heading);
        SetOut();
        Assert.Null(dispatcher.Follow(moved));

        Observe(10, new(9.75, 0, 0));

        Assert.Equal(moved, dispatcher.Follow(moved));
        Assert.Null(dispatcher.Follow(moved));
    }

    [Fact]
    public void A_pause_stops_the_robot_once_and_neither_a_late_plan_nor_a_late_subscriber_undoes_it()
    {
        var here = new Pose2(3, 0, 0);
        SetOut();
        Observe(4, here);

        Assert.Equal(here, dispatcher.Pause());

        Assert.Null(dispatcher.Pause());
        Assert.Null(dispatcher.Follow(Goal));
        Assert.Null(dispatcher.Finish());
        Assert.Null(dispatcher.Observe(new(100, here, IsLost: false, new(2, 2))));
        Assert.Equal((ExplorationState.Paused, false), (dispatcher.State, dispatcher.TakeGiveUp()));
        dispatcher.Resume();
        Assert.Equal(Goal, dispatcher.Follow(Goal));
    }

    [Fact]
    public void A_robot_that_is_done_is_stopped_and_stays_until_it_is_resumed()
    {
        SetOut();

        Assert.Equal(Start, dispatcher.Finish());

        Assert.Null(dispatcher.Pause());
        Assert.Equal((ExplorationState.Done, false), (dispatcher.State, dispatcher.WantsPlan));
        dispatcher.Resume();
        Assert.True(dispatcher.WantsPlan);
    }

    [Fact]
    public void A_users_goal_pauses_and_is_never_overridden()
    {
        SetOut();

        dispatcher.YieldToUser();

        Assert.Equal(ExplorationState.Paused, dispatcher.State);
        Assert.Null(dispatcher.Pause());
        Assert.Null(dispatcher.Observe(new(1, Start, IsLost: true, One)));
        Assert.Null(Observe(2, Start));
    }

    [Fact]
    public void A_lost_robot_is_stopped_where_tf_has_it_and_again_where_it_is_found()
    {
        Pose2 believed = new(2, 0, 0), found = new(7, 7, 0);
        SetOut();

        Assert.Equal(believed, dispatcher.Observe(new(1, believed, IsLost: true, One)));
        Assert.Null(dispatcher.Observe(new(100, believed, IsLost: true, new(2, 2))));
        Assert.Equal((false, false), (dispatcher.WantsPlan, dispatcher.IsGiveUpDue));

        Assert.Equal(found, Observe(101, found));
        Assert.Null(Observe(102, found));
        Assert.Equal(Goal, dispatcher.Follow(Goal));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Without_a_pose_the_stop_waits_until_the_robot_is_found_unless_a_user_has_taken_over(bool takesOver)
    {
        SetOut();

        Assert.Null(dispatcher.Observe(new(1, null, IsLost: true, One)));
        Assert.Null(dispatcher.Pause());
        if (takesOver)
            dispatcher.YieldToUser();

        Assert.Equal(takesOver ? null : Start, Observe(2, Start));
    }

    [Fact]
    public void Without_progress_a_goal_is_repeated_once_and_then_given_up_once()
    {
        SetOut();

        var repeats = Enumerable.Range(1, 29).Where(time => Observe(time, new(1 + time % 2 * 0.3, 0, time)) == Goal);
        Assert.Equal([15], repeats.ToList());
        Assert.False(dispatcher.TakeGiveUp());

        Observe(30, Start);
        Assert.True(dispatcher.TakeGiveUp());
        Observe(31, Start);
        Assert.False(dispatcher.TakeGiveUp());
    }

    [Fact]
    public void A_slow_robot_that_drives_away_round_a_wall_keeps_its_goal()
    {
        SetOut();

        for (var time = 1; time < 200; time++)
        {
            Assert.Null(Observe(time, new(1 - 0.05 * time, 0, 0)));
            Assert.False(dispatcher.IsGiveUpDue);
        }
    }

    [Fact]
    public void A_clock_that_is_set_back_does_not_put_the_time_out_off()
    {
        SetOut();

        Observe(-1000, Start);
        Observe(-970, Start);

        Assert.True(dispatcher.IsGiveUpDue);
    }

    [Fact]
    public void Until_Nav2_subscribes_a_standing_robot_neither_plans_nor_gives_up_and_then_the_goal_is_repeated()
    {
        dispatcher.Observe(new(0, Start, IsLost: false, default));
        Assert.True(dispatcher.WantsPlan);
        dispatcher.Follow(Goal);

        Assert.Null(dispatcher.Observe(new(100, Start, IsLost: false, default)));
        Assert.Equal((false, false), (dispatcher.WantsPlan, dispatcher.IsGiveUpDue));
        dispatcher.Observe(new(101, new(1.1, 0, 0.5), IsLost: false, default));
        Assert.True(dispatcher.WantsPlan);

        Assert.Equal(Goal, Observe(200, Start));
        Assert.False(dispatcher.IsGiveUpDue);
        Assert.Null(Observe(201, Start));
    }

    [Fact]
    public void A_refused_plan_stops_the_robot_and_the_next_plan_sends_it_on()
    {
        SetOut();

        Assert.Equal(Start, dispatcher.Stop());

        Assert.Null(dispatcher.Stop());
        Assert.Equal(Goal, dispatcher.Follow(Goal));
    }

    private Pose2? Observe(double time, Pose2 pose) => dispatcher.Observe(new(time, pose, IsLost: false, One));

    private void SetOut()
    {
        Assert.Null(Observe(0, Start));
        Assert.Equal(Goal, dispatcher.Follow(Goal));
    }
}
