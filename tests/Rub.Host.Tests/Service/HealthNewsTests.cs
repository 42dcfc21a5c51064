using Rub.Actors.Fleet;
using Rub.Perception;

namespace Rub.Host.Tests.Service;

public class HealthNewsTests
{
    private static readonly HealthEntry Worn = new("wheels", "distance-scale", "6% too far");
    private static readonly HealthEntry Spun = new("wheels", "spinning", "once") { IsOver = true };

    private readonly ManualTime time = new();

    [Fact]
    public void An_entry_is_told_once_however_its_figures_change_and_an_event_each_time()
    {
        var news = new HealthNews([], time);

        Assert.Equal([Worn, Spun], news.In([Worn, Spun]));
        time.Seconds += 100;
        Assert.Empty(news.In([Worn with { Detail = "7% too far" }, Spun]));
        Assert.Equal([Spun with { Detail = "twice" }], news.In([Worn, Spun with { Detail = "twice" }]));
    }

    [Fact]
    public void An_entry_that_comes_and_goes_is_told_once_a_minute()
    {
        var news = new HealthNews([], time);
        var told = 0;

        for (; time.Seconds < 100; time.Seconds++)
            told += news.In(time.Seconds % 2 == 0 ? [Worn] : []).Count;

        Assert.Equal(2, told);
    }

    [Fact]
    public void What_a_robot_had_when_it_was_loaded_is_no_news() =>
        Assert.Empty(new HealthNews([Worn, Spun], time).In([Worn, Spun]));

    private sealed class ManualTime : TimeProvider
    {
        public long Seconds { get; set; }

        public override long TimestampFrequency => 1;

        public override long GetTimestamp() => Seconds;
    }
}
