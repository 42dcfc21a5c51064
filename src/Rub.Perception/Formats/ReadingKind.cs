using Rub.Math.Factors;

namespace Rub.Perception.Formats;

/// <summary>
/// A kind of <see cref="SensorReading"/>, as users write it.
/// Requests and sensor folders both work from <see cref="All"/>.
/// </summary>
/// <param name="Type">Its type as an observation over HTTP. A sensor folder has it in the table of that name.</param>
/// <param name="Columns">The table's names for its numbers, between <c>time</c> and <c>sigma</c>.</param>
/// <param name="Make">
/// It throws an <see cref="ArgumentException"/> that says why numbers cannot be such a reading.
/// </param>
internal sealed record ReadingKind(string Type, Type Class, string[] Columns, Func<double[], Noise, SensorReading> Make)
{
    public static ImmutableArray<ReadingKind> All { get; } =
    [
        new("compass", typeof(CompassReading), ["heading"], (numbers, noise) => new CompassReading(numbers[0], noise)),
    ];

    public string FileName => $"{Type}.csv";

    public static ReadingKind? Named(string type) => All.FirstOrDefault(kind => kind.Type == type);

    public static ReadingKind Of(SensorReading reading) => All.First(kind => kind.Class == reading.GetType());
}
