using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Perception.Persistence;
using Rub.Perception.Wire;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

/// <summary>The gated loss has an older name, graduated.</summary>
public class LossNameTests(TestService service) : IClassFixture<TestService>
{
    [Theory]
    [InlineData("gated", "graduated")]
    [InlineData("graduated", "gated")]
    public async Task A_robot_takes_either_name_and_its_creation_may_be_repeated_with_the_other(
        string name, string other)
    {
        var robot = await service.NewRobotAsync(steps: 1, Creation(name));

        var answer = await service.PutAsync($"{robot}/amendments/1", """
            {"observations":[{"type":"position","value":[50,50],"sigmas":[0.1,0.1]}]}
            """);

        Assert.Equal(1, (int)answer.Json["rejected"]);
        Assert.Equal(200, (await service.PutAsync(robot, Creation(other))).Status);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Both_flags_give_the_same_replay(bool onServer)
    {
        string[] replay = ["replay", TestData.InRepository("samples/loop.g2o"), "--steps", "60"];
        if (onServer)
            replay = [.. replay, "--server", service.Url];

        var gated = await Cli.JsonAsync([.. replay, "--robust", "gated"]);
        var graduated = await Cli.JsonAsync([.. replay, "--robust", "graduated"]);

        Assert.Equal(gated["robust"].ToJsonString(), graduated["robust"].ToJsonString());
        Assert.Equal((double)gated["cost"], (double)graduated["cost"], 1e-3);
    }

    [Fact]
    public async Task Help_and_errors_offer_only_the_new_name()
    {
        string[] texts =
        [
            (await Cli.RunAsync("replay", "--help")).Output,
            (await Cli.RunAsync("simulate", "--robust", "tukey")).Error,
            (await service.PutAsync("v1/robots/tukey", Creation("tukey"))).Text,
        ];

        Assert.All(texts, text => Assert.Contains("gated", text));
        Assert.All(texts, text => Assert.DoesNotContain("graduated", text));
    }

    [Fact]
    public void The_store_keeps_the_name_that_older_versions_read()
    {
        var loss = LossNames.Parse("gated");

        Assert.Equal("graduated", loss.Encode().Kind);
        Assert.Equal(loss, loss.Encode().Decode());
    }

    private static string Creation(string loss) =>
        $$"""{"pose":[0,0,0],"sigmas":[0.001,0.001,0.001],"robust":"{{loss}}"}""";
}
