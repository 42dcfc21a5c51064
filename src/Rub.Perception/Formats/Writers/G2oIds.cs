using System.Globalization;
using System.Text.Json;
using Rub.Math.Factors;

namespace Rub.Perception.Formats.Writers;

/// <summary>
/// The ids of a map's variables in a g2o file. g2o has one space of ids for poses and landmarks, from 0 to 2³¹ − 1.
/// </summary>
internal sealed class G2oIds
{
    private readonly SlamMap map;
    private readonly bool posesKeepIds;
    private readonly Dictionary<Key, int> landmarks = [];

    public G2oIds(SlamMap map)
    {
        this.map = map;
        // The order of the poses' ids is that of the steps, so if one must change, all do.
        posesKeepIds = map.Poses.All(pose => pose.Id is >= 0 and <= int.MaxValue);
        var taken = Enumerable.Range(0, map.Poses.Count).Select(OfPose).ToHashSet();
        foreach (var (key, name) in map.MappedLandmarks)
        {
            var isNumber = int.TryParse(name, NumberStyles.None, CultureInfo.InvariantCulture, out var id);
            if (isNumber && name == Text(id) && taken.Add(id))
                landmarks[key] = id;
        }
        var free = 0;
        foreach (var (key, _) in map.MappedLandmarks.Where(landmark => !landmarks.ContainsKey(landmark.Key)))
        {
            while (!taken.Add(free))
                free++;
            landmarks[key] = free;
        }
    }

    public int this[Key key] => key.IsPose ? OfPose(key.Index) : landmarks[key];

    /// <summary>A comment that gives the user's id for a variable; null if it has kept that.</summary>
    public string? NoteOn(Key key)
    {
        var id = Text(this[key]);
        var own = key.IsPose ? Text(map.Poses[key.Index].Id) : map.Landmarks[key.Index];
        if (id == own)
            return null;
        return key.IsPose ? $"# {id} is pose {own}" : $"# {id} is landmark \"{JsonEncodedText.Encode(own)}\"";
    }

    private static string Text(long id) => id.ToString(CultureInfo.InvariantCulture);

    private int OfPose(int step) => posesKeepIds ? (int)map.Poses[step].Id : step;
}
