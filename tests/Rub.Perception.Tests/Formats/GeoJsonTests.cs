using System.Text.Json;
using System.Text.Json.Nodes;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Writers;

namespace Rub.Perception.Tests.Formats;

public class GeoJsonTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    public void A_path_is_cut_each_time_that_it_crosses_the_antimeridian(int side)
    {
        double[] east = [-10, 30, -30];
        var poses = east.Index().ToDictionary(
            one => Key.Pose(Space.Planar, one.Index), one => (Value)new Pose2(side * one.Item, 0, 0));
        var map = new SlamMap(Space.Planar, [(0, 0), (1, 4), (2, 8)], SlamMap.Numbered([]), poses);
        var written = new MemoryStream();

        GeoJsonWriter.Write(written, map, new(0, 180, 0));

        var path = JsonNode.Parse(written.ToArray())["features"][0];
        var lines = path["geometry"]["coordinates"].Deserialize<double[][][]>();
        var times = path["properties"]["times"].Deserialize<double[][]>();
        Assert.Equal("MultiLineString", (string)path["geometry"]["type"]);
        Assert.Equal(
            [[179.9999, 180], [-180, -179.9997, -180], [180, 179.9997]],
            lines.Select(line => line.Select(place => double.Round(side * place[0], 4)).ToArray()).ToArray());
        Assert.Equal(
            [[0, 1], [1, 4, 6], [6, 8]],
            times.Select(line => line.Select(time => double.Round(time, 4)).ToArray()).ToArray());
    }
}
