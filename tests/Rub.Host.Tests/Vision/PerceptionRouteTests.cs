using System.Text.Json;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Vision;

public sealed class PerceptionRouteTests : IAsyncLifetime
{
    private const string Robot = "v1/robots/eye";
    private const string Start = """ "pose":[0,0,0,0,0,0,1],"sigmas":[1e-3,1e-3,1e-3,1e-3,1e-3,1e-3] """;
    private const string Camera = """ "fx":300,"fy":300,"cx":200,"cy":120 """;
    private const string Single = $$$""" "sensor":{"type":"pixel","sigmas":[1,1],"camera":{{{{Camera}}}}} """;
    private const string Pair =
        $$$""" "sensor":{"type":"stereo","sigmas":[1,1,1],"camera":{{{{Camera}}},"baseline":0.4}} """;
    private const string Sideways =
        """ "motion":{"delta":[0.1,0,0,0,0,0,1],"sigmas":[1e-4,1e-4,1e-4,1e-4,1e-4,1e-4]} """;

    private TestService Server { get; } = new();

    public Task InitializeAsync()
    {
        Server.Settings["RUB_SNAPSHOT_STEPS"] = "2";
        return Server.InitializeAsync();
    }

    public Task DisposeAsync() => Server.DisposeAsync();

    [SkippableFact]
    public async Task Stereo_images_are_tracked_and_tracking_picks_up_after_a_restart()
    {
        await AcceptAsync(Robot, Start, Pair, Images(0));
        for (var step = 1; step < 6; step++)
            await AcceptAsync($"{Robot}/steps/{step}", Images(step));
        var before = (await Server.GetAsync(Robot)).Json;
        Assert.Equal(RenderedDrive.PoseAt(5).Position.Z, (double)before["pose"][2], 0.03);

        await RestartAsync();
        var odometry =
            JsonSerializer.Serialize(
                ((Math.Geometry.Value)RenderedDrive.PoseAt(5).Between(RenderedDrive.PoseAt(6))).ToArray());
        await AcceptAsync(
            $"{Robot}/steps/6",
            Images(6),
            $$""" "motion":{"delta":{{odometry}},"sigmas":[0.01,0.01,0.01,0.01,0.01,0.01]} """);
        for (var step = 7; step < 11; step++)
            await AcceptAsync($"{Robot}/steps/{step}", Images(step));
        var after = (await Server.GetAsync(Robot)).Json;
        Assert.True((int)after["landmarks"] > (int)before["landmarks"]);
        Assert.Equal(RenderedDrive.PoseAt(10).Position.Z, (double)after["pose"][2], 0.05);
    }

    [Theory]
    [InlineData("mast")]
    [InlineData("feature-12")]
    public async Task Sightings_that_are_held_back_outlive_a_restart(string id)
    {
        // A point at (0, 0, 10) moves 3 pixels a step.
        string Seen(int step) =>
            $$""" "observations":[{"type":"pixel","landmark":"{{id}}","value":[{{200 - 3 * step}},120]}] """;
        await AcceptAsync(Robot, Start, Single, Seen(0));
        for (var step = 1; step < 7; step++)
        {
            if (step == 4)
            {
                Assert.Equal(0, (int)(await Server.GetAsync(Robot)).Json["landmarks"]);
                await RestartAsync();
            }
            await AcceptAsync($"{Robot}/steps/{step}", Sideways, Seen(step));
        }
        var status = (await Server.GetAsync(Robot)).Json;
        Assert.Equal((1, 6 + 7), ((int)status["landmarks"], (int)status["factors"]));
    }

    [Fact]
    public async Task An_id_of_the_form_that_Rub_gives_out_is_refused_unless_it_is_in_the_map()
    {
        static string Seen(string id) =>
            $$""" "observations":[{"type":"point",{{id}}"value":[4,2],"sigmas":[0.1,0.1]}] """;
        const string Still = """ "motion":{"delta":[0,0,0],"sigmas":[0.01,0.01,0.01]} """;
        await AcceptAsync(Robot, TestService.Origin[1..^1], Seen(""));
        await AcceptAsync($"{Robot}/steps/1", Still, Seen(""));

        var refusal = await PutAsync($"{Robot}/steps/2", Still, Seen("\"landmark\":\"auto-3-0\","));
        Assert.Equal((422, true), (refusal.Status, refusal.Text.Contains("auto-3-0")));
        await AcceptAsync($"{Robot}/steps/2", Still, Seen("\"landmark\":\"auto-0-0\","));
    }

    [Fact]
    public async Task Observations_without_ids_find_their_landmarks_before_and_after_a_restart()
    {
        static string Seen(int step) => $$"""
            "observations":[{"type":"point","value":[{{9 - step}},2],"sigmas":[0.1,0.1]},
             {"type":"point","value":[{{6 - step}},-3],"sigmas":[0.1,0.1]}]
            """;
        await AcceptAsync(Robot, TestService.Origin[1..^1], Seen(0));
        for (var step = 1; step < 5; step++)
        {
            if (step is 1 or 3)
                await RestartAsync();
            await AcceptAsync($"{Robot}/steps/{step}", TestService.Forward[1..^1], Seen(step));
        }
        var status = (await Server.GetAsync(Robot)).Json;
        Assert.Equal((2, 4 + 10), ((int)status["landmarks"], (int)status["factors"]));
    }

    [SkippableFact]
    public async Task An_image_that_cannot_be_used_is_refused_by_name_and_changes_nothing()
    {
        var image = RenderedDrive.Image(0);
        var step = $"{Robot}/steps/1";
        await AcceptAsync(Robot, Start, Single);
        (int Status, string Field, string[] Members)[] cases =
        [
            (413, "image", [Sideways, Field("image", [.. image, .. new byte[ImageDecoder.MaxBytes]])]),
            (422, "image", [Sideways, Field("image", image[..200])]),
            (422, "image", [Sideways, Field("image", "text"u8.ToArray())]),
            (422, "image", [Sideways, Field("rightImage", image)]),
            (422, "rightImage", [Sideways, Images(0)]),
            (422, "motion", [Field("image", image)]),
        ];
        foreach (var (status, field, members) in cases)
        {
            var answer = await PutAsync(step, members);
            Assert.Equal((status, field), (answer.Status, (string)answer.Json["field"]));
            Assert.Equal(status == 413 ? "image-too-large" : "invalid-field", answer.Code);
        }
        Assert.Equal(
            422,
            (await PutAsync(
                step, Sideways, Field("image", [.. image[..100], .. new byte[500], .. image[600..]]))).Status);
        await AcceptAsync(step, Sideways, Field("image", image));
    }

    private static string Field(string name, byte[] bytes) => $"\"{name}\":\"{Convert.ToBase64String(bytes)}\"";

    private static string Images(int frame) =>
        $"{Field("image", RenderedDrive.Image(frame))},{Field("rightImage", RenderedDrive.Image(frame, right: true))}";

    private Task<Answer> PutAsync(string route, params string[] members) =>
        Server.PutAsync(route, $"{{{string.Join(',', members)}}}");

    private async Task AcceptAsync(string route, params string[] members)
    {
        var answer = await PutAsync(route, members);
        Assert.True(answer.Status is 200 or 201, answer.Text);
    }

    private async Task RestartAsync()
    {
        await Server.StopAsync();
        await Server.InitializeAsync();
    }
}
