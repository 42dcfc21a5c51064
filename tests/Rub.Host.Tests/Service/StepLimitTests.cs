using Rub.Actors.Storage.Sqlite;
using Rub.Host.Tests.Service.Support;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Host.Tests.Service;

public class StepLimitTests
{
    private const int Steps = 70;

    [Fact]
    public async Task A_robot_steps_and_recovers_alike_at_any_number()
    {
        // The second is where keys once ended, and the third where a stored key reaches its sign bit.
        int[] starts = [1024, (1 << 27) - 20, (1 << 30) - 20, SlamState.MaxStep - Steps];
        OldRobot[] robots =
        [
            .. starts.Select(start => new OldRobot($"map-{start}", start, Retention.Map, Pose2.Identity)),
            new("lag", starts[^1], Retention.Lag(20), Pose2.Identity),
        ];
        await using var service = new TestService();
        service.Settings["RUB_SNAPSHOT_STEPS"] = "16";
        await OldRobot.ImportAsync(service, robots);
        await service.InitializeAsync();

        foreach (var robot in robots)
            for (var count = 1; count <= Steps; count++)
            {
                var answer = await service.PutAsync(StepRoute(robot, count), Body(robot, count));
                Assert.True(answer.Status == 200, answer.Text);
                Assert.Equal(count, answer.Numbers("pose")[0], 1e-6);
            }

        await AssertWholeAsync();
        await service.StopAsync();
        await service.InitializeAsync();
        await AssertWholeAsync();
        await service.StopAsync();
        File.Delete(Path.Join(service.Folder, SqliteStore.SnapshotFile));
        await service.InitializeAsync();
        await AssertWholeAsync();

        async Task AssertWholeAsync()
        {
            foreach (var robot in robots)
            {
                var map = (await service.GetAsync($"v1/robots/{robot.Id}/map?covariances=true")).Json;
                Assert.Equal((robot.Step + Steps, Steps + 1), ((int)map["step"], map["poses"].AsArray().Count));
                foreach (var (count, entry) in map["poses"].AsArray().Index())
                    Assert.Equal(count, (double)entry["pose"][0], 1e-6);
                var rejected = (await service.GetAsync($"v1/robots/{robot.Id}/rejected")).Json["rejected"].AsArray();
                Assert.Equal(robot.Step + Steps - 1, (int)Assert.Single(rejected)["at"]);
                Assert.Equal(200, (await service.PutAsync(StepRoute(robot, 5), Body(robot, 5))).Status);
            }
        }
    }

    [Fact]
    public async Task A_robot_says_a_month_ahead_that_its_steps_end_and_then_refuses_them()
    {
        const int Day = 24 * 3600 * 10;
        OldRobot early = new("early", SlamState.MaxStep - 32 * Day, Retention.Map, Pose2.Identity);
        var late = early with { Id = "late", Step = SlamState.MaxStep - 30 * Day };
        var last = early with { Id = "last", Step = SlamState.MaxStep - 2 };
        await using var service = new TestService();
        await OldRobot.ImportAsync(service, early, late, last);
        await service.InitializeAsync();

        List<int?> left = [];
        foreach (var robot in (OldRobot[])[early, late, last])
        {
            await service.PutAsync(StepRoute(robot, 1), Body(robot, 1));
            await service.PutAsync(StepRoute(robot, 2), Body(robot, 2));
            left.Add((int?)(await service.GetAsync($"v1/robots/{robot.Id}")).Json["stepsLeft"]);
        }
        var refused = await service.PutAsync(StepRoute(last, 3), Body(last, 3));

        Assert.Equal([null, 30 * Day - 2, 0], left);
        Assert.Equal((422, "out-of-steps"), (refused.Status, refused.Code));
    }

    private static string StepRoute(OldRobot robot, int count) => $"v1/robots/{robot.Id}/steps/{robot.Step + count}";

    /// <summary>A metre forward at 10 Hz, with a landmark and a closure. The last closure but one is false.</summary>
    private static string Body(OldRobot robot, int count)
    {
        var back = int.Min(count, 5);
        var measured = count == Steps - 1 ? -20 : back;
        return $$"""
            {"motion":{"delta":[1,0,0],"sigmas":[0.1,0.1,0.01]},"time":{{count}}e-1,"observations":[
            {"type":"point","landmark":"tree {{count / 10}}","value":[{{10 - count % 10}},2],"sigmas":[0.1,0.1]},
            {"type":"pose","from":{{robot.Step + count - back}},"value":[{{measured}},0,0],"sigmas":[0.1,0.1,0.01]}]}
            """;
    }
}
