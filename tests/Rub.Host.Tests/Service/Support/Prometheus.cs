using System.Globalization;

namespace Rub.Host.Tests.Service.Support;

internal static class Prometheus
{
    /// <summary>
    /// A metric over all its series, or those with a label, in <c>/metrics</c>; 0 for one that has not been set.
    /// </summary>
    public static double Sum(string metrics, string name, string label = "") => metrics.Split('\n')
        .Where(
            line => line.StartsWith(name, StringComparison.Ordinal) && line.Contains(label, StringComparison.Ordinal))
        .Sum(line =>
            double.Parse(line[(line.LastIndexOf('}') + 1)..].Trim().Split(' ')[0], CultureInfo.InvariantCulture));
}
