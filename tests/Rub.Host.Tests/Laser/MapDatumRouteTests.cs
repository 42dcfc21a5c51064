using System.Text.Json.Nodes;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.Wire;
using static Rub.Host.Tests.Support.Requests;

namespace Rub.Host.Tests.Laser;

public class MapDatumRouteTests(TestService service) : IClassFixture<TestService>
{
    private static readonly Geodetic Datum = new(48, 11, 500);

    [Fact]
    public async Task A_robot_has_the_datum_of_its_map_and_keeps_it_across_a_restart()
    {
        await MapAsync("surveyor", Datum);
        await service.PutAsync("v1/robots/guest", """{"map":"surveyor"}""");
        var other = await service.PutAsync("v1/robots/other", """{"map":"surveyor","datum":[48.001,11,500]}""");
        await service.StopAsync();
        await service.InitializeAsync();

        var answer = await service.PutAsync("v1/robots/guest/steps/1", StepWithFixAt(east: 20));
        var file = await service.Http.GetStreamAsync("v1/robots/guest/map.rub");

        Assert.Equal(20, answer.Numbers("pose")[0], tolerance: 0.01);
        Assert.Equal(Datum, MapFile.Read(file, "map.rub").Datum);
        Assert.Equal((422, "datum"), (other.Status, (string)other.Json["field"]));
    }

    [Fact]
    public async Task A_fix_is_refused_in_a_map_without_a_datum()
    {
        await MapAsync("indoors", null);
        await service.PutAsync("v1/robots/visitor", """{"map":"indoors"}""");

        var refusal = await service.PutAsync("v1/robots/visitor/steps/1", StepWithFixAt(east: 20));

        Assert.Equal((422, "observations[0].type"), (refusal.Status, (string)refusal.Json["field"]));
    }

    private static string StepWithFixAt(double east)
    {
        var step = JsonNode.Parse(TestService.Forward);
        var place = Body(Vector.Of(Datum.ToGeodetic(new(east, 0, 0)).ToArray()));
        step["observations"] = JsonNode.Parse($$"""[{"type":"gnss","value":{{place}},"sigmas":[0.02,0.02,0.02]}]""");
        return step.ToJsonString();
    }

    private async Task MapAsync(string robot, Geodetic? datum)
    {
        var body = FrameEncoder.Create(OfficeLog.Drive.ToLog().Steps[0].Frame, new(), null);
        body.Datum = RigCodec.Encode(datum);
        Assert.Equal(201, (await service.PutAsync($"v1/robots/{robot}", Body(body))).Status);
    }
}
