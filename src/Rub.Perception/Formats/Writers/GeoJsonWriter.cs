using System.Text.Json;
using Rub.Math.Navigation;

namespace Rub.Perception.Formats.Writers;

/// <summary>Writes a map as RFC 7946 has it: the path as a line with its times, and each landmark as a point.</summary>
internal static class GeoJsonWriter
{
    public const string FileName = "trajectory.geojson";

    // Both are about a tenth of a millimetre.
    private const int DegreeDigits = 9, MetreDigits = 4;

    public static void Write(Stream stream, SlamMap map, Geodetic datum)
    {
        using var json = new Utf8JsonWriter(stream);
        json.WriteStartObject();
        json.WriteString("type", "FeatureCollection");
        json.WriteStartArray("features");
        WritePath(json, map, datum);
        foreach (var (key, id) in map.MappedLandmarks)
            WriteFeature(
                json,
                "Point",
                () => WritePosition(json, datum.ToGeodetic(map.Values[key].Position)),
                () => json.WriteString("id", id));
        json.WriteEndArray();
        json.WriteEndObject();
    }

    private static void WritePath(Utf8JsonWriter json, SlamMap map, Geodetic datum)
    {
        // A line needs two positions.
        int[] steps = map.Poses.Count == 1 ? [0, 0] : [.. Enumerable.Range(0, map.Poses.Count)];
        var lines = Antimeridian.Cut(steps.Select(step => new TrackPoint(
            datum.ToGeodetic(map.PoseAt(step).Position), map.Poses[step].Time ?? map.Poses[step].Id)));
        WriteFeature(json, lines.Count == 1 ? "LineString" : "MultiLineString", WritePositions, WriteTimes);

        void WritePositions() => WriteLines(json, lines, point => WritePosition(json, point.Place));

        void WriteTimes()
        {
            json.WritePropertyName("times");
            WriteLines(json, lines, point => json.WriteNumberValue(point.Time));
        }
    }

    /// <summary>One line is an array, and several are an array of those.</summary>
    private static void WriteLines(Utf8JsonWriter json, List<List<TrackPoint>> lines, Action<TrackPoint> write)
    {
        if (lines.Count > 1)
            json.WriteStartArray();
        foreach (var line in lines)
        {
            json.WriteStartArray();
            line.ForEach(write);
            json.WriteEndArray();
        }
        if (lines.Count > 1)
            json.WriteEndArray();
    }

    private static void WriteFeature(Utf8JsonWriter json, string shape, Action writeCoordinates, Action writeProperties)
    {
        json.WriteStartObject();
        json.WriteString("type", "Feature");
        json.WriteStartObject("geometry");
        json.WriteString("type", shape);
        json.WritePropertyName("coordinates");
        writeCoordinates();
        json.WriteEndObject();
        json.WriteStartObject("properties");
        writeProperties();
        json.WriteEndObject();
        json.WriteEndObject();
    }

    private static void WritePosition(Utf8JsonWriter json, Geodetic position)
    {
        json.WriteStartArray();
        json.WriteNumberValue(double.Round(position.Longitude, DegreeDigits));
        json.WriteNumberValue(double.Round(position.Latitude, DegreeDigits));
        json.WriteNumberValue(double.Round(position.Height, MetreDigits));
        json.WriteEndArray();
    }
}
