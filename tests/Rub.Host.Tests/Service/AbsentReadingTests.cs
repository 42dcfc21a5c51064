using System.Text;
using Rub.Host.Api.Contracts;
using Rub.Host.Tests.Service.Support;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.Mapping;
using Rub.Perception.Wire;
using static Rub.Host.Tests.Support.Requests;

namespace Rub.Host.Tests.Service;

/// <summary>Beams and heights that say nothing, in requests.</summary>
public class AbsentReadingTests
{
    [Fact]
    public void A_scan_that_is_sent_keeps_its_misses_apart_from_beams_that_say_nothing()
    {
        var scan = new LaserScan(0, 0.5, 0.1, 5.6, [float.NaN, float.NegativeInfinity, float.PositiveInfinity, 2]);

        var received = Received(Body(ScanCodec.Encode(scan)));

        Assert.Equal(FilteredScan.Of(scan).Points, received.Points);
        Assert.Equal(FilteredScan.Of(scan).Sweeps[0].NoReturnEnds[0], Assert.Single(received.Sweeps[0].NoReturnEnds));
    }

    [Theory]
    [InlineData("null", "[]", 1)]
    [InlineData("5.6", "[]", 1)]
    [InlineData("6.6", "[]", 1)]
    [InlineData("0", "[]", 0)]
    [InlineData("null", "[0]", 0)]
    [InlineData("2", "[0]", 0)]
    public void Null_is_no_return_unless_the_beam_is_listed_as_invalid(string range, string invalid, int misses)
    {
        var scan = Received(OneBeam(range, invalid));

        Assert.Equal((0, misses), (scan.Points.Length, scan.Sweeps[0].NoReturnEnds.Length));
    }

    [Theory]
    [InlineData("[1]")]
    [InlineData("[-1]")]
    public void An_invalid_beam_must_be_one_of_the_scan(string invalid)
    {
        var refusal = Assert.Throws<ProblemException>(() => Received(OneBeam("2", invalid)));

        Assert.Contains("scan.invalid[0]", refusal.Message);
    }

    [Fact]
    public async Task The_datum_takes_the_first_height_that_comes_even_after_a_restart()
    {
        await using var service = new TestService();
        await service.InitializeAsync();
        var robot = await service.NewRobotAsync();

        await SendFixAsync(1, double.NaN);
        await service.StopAsync();
        await service.InitializeAsync();
        await SendFixAsync(2, 2500);
        await SendFixAsync(3, 2510);

        var status = (await service.GetAsync(robot)).Json;
        Assert.Equal("[48,11,2500]", status["navigation"]["datum"].ToJsonString());
        Assert.Equal(2500, (double)status["geodetic"][2], 0.001);

        async Task SendFixAsync(int step, double height)
        {
            var frame = new Frame
            {
                Odometry = new(Pose2.Identity, Noise.FromSigmas(0.1, 0.1, 0.01)),
                Fixes = [new GnssFix(new Geodetic(48, 11, height), Noise.FromSigmas(1, 1, 2))],
            };
            var body = Body(FrameEncoder.Step(frame, step, null, Space.Planar));
            var answer = await service.PutAsync($"{robot}/steps/{step}", body);
            Assert.True(answer.Status == 200, answer.Text);
        }
    }

    private static string OneBeam(string range, string invalid) =>
        $$"""{"angleMin":0,"angleIncrement":0.1,"rangeMax":5.6,"ranges":[{{range}}],"invalid":{{invalid}}}""";

    private static FilteredScan Received(string json) => FilteredScan.Of(
        ScanCodec.Decode(ApiJson.Read<ScanBody>(Encoding.UTF8.GetBytes(json)), Space.Planar, Field.Body["scan"]));
}
