namespace Rub.Perception.Persistence;

/// <summary>A symmetric matrix as its upper triangle, by rows.</summary>
internal static class UpperTriangle
{
    public static IEnumerable<double> Of(int size, Func<int, int, double> entry)
    {
        for (var i = 0; i < size; i++)
            for (var j = i; j < size; j++)
                yield return entry(i, j);
    }

    public static int Size(IReadOnlyList<double> triangle) => (int)double.Sqrt(2 * triangle.Count);

    public static double Entry(IReadOnlyList<double> triangle, int i, int j)
    {
        var row = int.Min(i, j);
        var column = int.Max(i, j);
        return triangle[row * Size(triangle) - row * (row + 1) / 2 + column];
    }
}
