using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats.Text;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Host.Ros.Exploring;

/// <summary>A polygon in JSON: a list of corners, or a zone, a plan or a scenario that has one.</summary>
internal static class BoundaryFile
{
    /// <exception cref="InputException">It cannot be read, or is no polygon.</exception>
    public static ImmutableArray<Point2> Read(string path)
    {
        var root = JsonField.Parse(path, TextFile.ReadAll(path), "boundary");
        if (root["polygon"] is not null && root["boundary"] is { } second)
            throw second.Error("is one too many: give polygon or boundary");
        var list = root.IsList ? root : root["polygon"] ?? root["boundary"];
        if (list is null)
            throw root.Error("must be a list of [x, y] corners, or an object that has one as polygon or boundary");
        ImmutableArray<Point2> corners = [.. list.Items.Select(CornerOf)];
        return BoundaryZones.FaultOf(corners) is { } fault ? throw list.Error(fault) : corners;
    }

    private static Point2 CornerOf(JsonField corner)
    {
        var numbers = corner.Numbers(2, -Limits.Metres, Limits.Metres);
        return new(numbers[0], numbers[1]);
    }
}
