using System.Text.Json.Nodes;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Sites;

/// <summary>A corridor of the simulated office, and what the tests of sites do in it.</summary>
internal static class SiteFloor
{
    public const string Square = """{"kind":"keep-out","polygon":[[4,0],[6,0],[6,2],[4,2]]}""";

    public static LaserDrive Drive { get; } = new(LaserDrive.Along([new(0, 0), new(15, 0)], stride: 0.3));

    /// <summary>What a robot makes of <see cref="Drive"/>.</summary>
    public static SavedMap Map { get; } = MakeMap();

    public static string SavedBody
    {
        get
        {
            using var file = new MemoryStream();
            MapFile.Write(file, Map);
            return $$"""{"saved":"{{Convert.ToBase64String(file.ToArray())}}"}""";
        }
    }

    /// <summary>Creates a site with an id of its own, and gives that.</summary>
    public static async Task<string> NewSiteAsync(this TestService service, string body = "{}")
    {
        var site = $"{Guid.NewGuid():N}";
        var created = await service.PutAsync($"v1/sites/{site}", body);
        Assert.True(created.Status == 201, created.Text);
        return site;
    }

    public static Task<Answer> DeleteAsync(this TestService service, string route) =>
        service.SendAsync(HttpMethod.Delete, route, null);

    /// <summary>Sends the drive's scans, each as the step after its number.</summary>
    /// <returns>The last answer.</returns>
    public static async Task<JsonNode> DriveAsync(
        this TestService service, string robot, LaserDrive drive, Range scans, int pauseMs = 0)
    {
        Answer answer = null;
        foreach (var (at, step) in drive.ToLog().Steps.Index().Take(scans))
        {
            answer = await service.PutAsync($"{robot}/steps/{at + 1}", StepBody(step.Frame, at + 1));
            Assert.True(answer.Status == 200, answer.Text);
            await Task.Delay(pauseMs);
        }
        return answer.Json;
    }

    public static string StepBody(Frame frame, int number) =>
        Requests.Body(FrameEncoder.Step(frame with { Factors = [] }, number, null));

    public static Task UntilAsync(this TestService service, string route, Func<JsonNode, bool> holds) =>
        Wait.UntilAsync($"{route} has changed", async () => holds((await service.GetAsync(route)).Json));

    /// <returns>Null outside the image.</returns>
    public static async Task<Func<double, double, byte?>> ImageAsync(this TestService service, string route)
    {
        var image = await service.Http.GetByteArrayAsync(route + ".pgm");
        var yaml = (await service.GetAsync(route + ".yaml")).Text.Split('\n').Select(line => line.Split(": "))
            .Where(pair => pair.Length == 2).ToDictionary(pair => pair[0], pair => pair[1]);
        var origin = JsonNode.Parse(yaml["origin"]);
        var side = (double)JsonNode.Parse(yaml["resolution"]);
        var size = System.Text.Encoding.Latin1.GetString(image).Split('\n')[2].Split(' ').Select(int.Parse).ToArray();
        Assert.Equal(route.Split('/')[^1] + ".pgm", yaml["image"]);
        return (x, y) =>
        {
            var column = (int)double.Floor((x - (double)origin[0]) / side);
            var row = (int)double.Floor((y - (double)origin[1]) / side);
            var isInside = column >= 0 && column < size[0] && row >= 0 && row < size[1];
            return isInside ? image[^((row + 1) * size[0] - column)] : null;
        };
    }

    public static double Distance(JsonNode pose, Pose2 truth) =>
        OfficeLog.Distance(truth, (double)pose[0], (double)pose[1]);

    private static SavedMap MakeMap() => Drive.ToLog().Steps
        .Aggregate(new Robot(new(Space.Planar)), (robot, step) => robot.Step(step.Frame).Robot)
        .BuildMap();
}
