using Rub.Math.Navigation;

namespace Rub.Perception.Formats.Writers;

internal readonly record struct TrackPoint(Geodetic Place, double Time);

/// <summary>A line that crosses 180° of longitude is drawn round the whole Earth, unless it is cut there.</summary>
internal static class Antimeridian
{
    /// <returns>Lines of which each ends where the next begins, at 180° on its own side.</returns>
    public static List<List<TrackPoint>> Cut(IEnumerable<TrackPoint> path)
    {
        List<List<TrackPoint>> lines = [[]];
        foreach (var point in path)
        {
            if (lines[^1] is [.., var last] && double.Abs(point.Place.Longitude - last.Place.Longitude) > 180)
            {
                var end = Crossing(last, point);
                lines[^1].Add(end);
                lines.Add([end with { Place = end.Place with { Longitude = -end.Place.Longitude } }]);
            }
            lines[^1].Add(point);
        }
        return lines;
    }

    private static TrackPoint Crossing(TrackPoint from, TrackPoint to)
    {
        var before = 180 - double.Abs(from.Place.Longitude);
        var after = 180 - double.Abs(to.Place.Longitude);
        var share = before > 0 ? before / (before + after) : 0;
        var place = new Geodetic(
            double.Lerp(from.Place.Latitude, to.Place.Latitude, share),
            double.CopySign(180, from.Place.Longitude),
            double.Lerp(from.Place.Height, to.Place.Height, share));
        return new(place, from.Time + share * (to.Time - from.Time));
    }
}
