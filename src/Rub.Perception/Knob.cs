namespace Rub.Perception;
internal static class Knob
{
    public static double Of(string name, double usual) => Environment.GetEnvironmentVariable("K_" + name) is { } text ? double.Parse(text, System.Globalization.CultureInfo.InvariantCulture) : usual;
    public static readonly bool Trace = Of("TRACE", 0) > 0;
}
