namespace Rub.Perception.Formats.Graphs;

/// <summary>Takes out of a file the vertices and FIX records that play no part in its map, and says so.</summary>
internal static class UnusedRecords
{
    public static void LeaveOut(GraphFile file, LogProblems problems)
    {
        var lone = LonePoses(file);
        if (lone is [var first, ..])
            problems.Warn(file.At(file.PoseLines[first]),
                $"left out {LogProblems.Counted(lone.Length, "pose")} that no edge uses; the first is {first}");
        foreach (var id in lone)
        {
            file.PoseLines.Remove(id);
            file.SkippedVertices.Add(id);
        }

        long[] idle = [.. file.Fixed.Keys.Where(id =>
            file.SkippedVertices.Contains(id)
            && !file.PoseLines.ContainsKey(id)
            && !file.LandmarkLines.ContainsKey(id))];
        if (idle is [var held, ..])
            problems.Warn(file.At(file.Fixed[held]),
                $"FIX names {LogProblems.Counted(idle.Length, "vertex that was", "vertices that were")} skipped, "
                + $"which holds nothing; the first is {held}");
        foreach (var id in idle)
            file.Fixed.Remove(id);
    }

    /// <summary>
    /// If no pose has an edge there is no map to prefer, and the observability check says that they are not connected.
    /// </summary>
    private static long[] LonePoses(GraphFile file)
    {
        HashSet<long> used = [];
        foreach (var edge in file.Edges.Where(edge => edge.Role != RecordRole.LandmarkPrior))
        {
            used.Add(edge.From);
            if (edge.JoinsPoses)
                used.Add(edge.To);
        }
        return used.Count == 0 ? [] : [.. file.PoseLines.Keys.Where(id => !used.Contains(id))];
    }
}
