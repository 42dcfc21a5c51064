using System.Globalization;
using System.Text;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Formats;

/// <summary>
/// Mutates each reader's sample. RUB_FUZZ sets the number of inputs, and RUB_FUZZ_SEED the first one's seed.
/// </summary>
public sealed class FuzzTests : IDisposable
{
    private const long MaxBytesAllocated = 64 << 20;

    private static readonly string[] Words =
    [
        "0", "-0", "1", "-1", "2", "3", "7", "9", "1e308", "-1e308", "1e150", "1e-150", "1e-320", "1e17", "nan", "inf",
        "9223372036854775807", "-9223372036854775808", "1,000", "0,5", ",", ";", "\"", "#", "\n", "\r", "\0", "\uFEFF",
        "", "FIX", "EQUIV", "EDGE2", "EDGE3", "LANDMARK", "EDGE_SE2", "VERTEX_SE2", "VERTEX_XY", "EDGE_PRIOR_XY",
        "\nBR 1 7 0.5 2 0.1 0.1\n", "\nFIX 7\n", "\nFIX 2\n", "\nEDGE_PRIOR_SE2_XY 1 0 0 1 0 1\n",
        "\nEDGE_BEARING_SE2_XY 1 7 1 50\n", "\nEDGE_SE3_PRIORXY 1 5 5 1 0 1\n", "\nVERTEX_PLANE 7\n",
    ];

    private static readonly (string Name, string Text)[][] Samples =
    [
        [("log", SampleLogs.G2o)],
        [("log", SampleLogs.G2oInSpace)],
        [("log", SampleLogs.Toro)],
        [("log", SampleLogs.Isam)],
        [("log", SampleLogs.G2o), ("truth", SampleLogs.Tum)],
        SampleLogs.Tracks,
        [.. SampleLogs.Mrclam, ("truth", SampleLogs.Tum)],
        [("log", SampleLogs.Bearings)],
        [("log", SampleLogs.HorizontalFixes), ("truth", SampleLogs.Euroc)],
    ];

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact(Timeout = 1_800_000)]
    public Task Any_input_is_solved_or_refused_with_its_place() => Task.Run(() =>
    {
        var inputs = Setting("RUB_FUZZ", 1500);
        var solved = Enumerable.Range(Setting("RUB_FUZZ_SEED", 0), inputs).Count(Try);

        Assert.InRange(solved, inputs / 10, inputs - inputs / 10);
    });

    [Fact(Timeout = 1_800_000)]
    public Task Any_scenario_or_image_folder_is_read_or_refused_with_its_place() => Task.Run(() =>
    {
        const string Calibration = "P0: 700 0 600 0 0 700 180 0 0 0 1 0\nP1: 700 0 600 -350 0 700 180 0 0 0 1 0\n";
        var scenario = File.ReadAllText(TestData.InRepository("samples/warehouse.json"));
        folder.Write("image_0/0.png", "");
        folder.Write("image_1/0.png", "");
        var replayed = new LogOptions { Images = new() };
        var read = Enumerable.Range(Setting("RUB_FUZZ_SEED", 0), Setting("RUB_FUZZ", 1500) / 3).Count(seed =>
        {
            var isScenario = seed % 2 == 0;
            var path = folder.Write(
                isScenario ? "a.json" : "calib.txt", Mutate(isScenario ? scenario : Calibration, new(seed)));
            var failure = Record.Exception(
                () => isScenario ? ScenarioReader.Load(path) : LogReader.Read(folder.Path, replayed));
            Assert.True(
                failure is null
                    || (failure is InputException && failure.Message.StartsWith(path, StringComparison.Ordinal)),
                $"seed {seed}: {failure}");
            return failure is null;
        });

        Assert.NotEqual(0, read);
    });

    private static int Setting(string name, int otherwise) =>
        Environment.GetEnvironmentVariable(name) is { } text
            ? int.Parse(text, CultureInfo.InvariantCulture)
            : otherwise;

    private static byte[] Mutate(string text, Random random)
    {
        var lines = text.Split('\n').Select(line => line.Split(' ').ToList()).ToList();
        for (var edits = random.Next(1, 4); edits > 0; edits--)
        {
            var line = lines[random.Next(lines.Count)];
            var other = lines[random.Next(lines.Count)];
            var at = random.Next(line.Count);
            switch (random.Next(8))
            {
                case 0: lines.Insert(random.Next(lines.Count), [.. line]); break;
                case 1 when lines.Count > 1: lines.Remove(line); break;
                case 2: line.Insert(at, Words[random.Next(Words.Length)]); break;
                case 3: line[at] = other[random.Next(other.Count)]; break;
                default: line[at] = Words[random.Next(random.Next(2) == 0 ? 14 : Words.Length)]; break;
            }
        }
        var bytes = (random.Next(10) == 0 ? Encoding.Unicode : Encoding.UTF8)
            .GetBytes(string.Join('\n', lines.Select(line => string.Join(' ', line))));
        bytes = random.Next(10) == 0 ? TextFileTests.Gzip(bytes) : bytes;
        if (random.Next(6) == 0 && bytes.Length > 0)
            bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
        return random.Next(10) == 0 ? bytes[..random.Next(bytes.Length)] : bytes;
    }

    private bool Try(int seed)
    {
        var random = new Random(seed);
        var kind = seed % Samples.Length;
        var files = Samples[kind];
        var mutated = random.Next(Samples[kind].Length);
        var input = Mutate(files[mutated].Text, random);
        foreach (var (index, (name, text)) in files.Index())
            folder.Write($"{kind}/{name}", index == mutated ? input : Encoding.UTF8.GetBytes(text));
        var isGraph = files[0].Name == "log";
        var before = GC.GetAllocatedBytesForCurrentThread();
        try
        {
            var log = LogReader.Read(folder[isGraph ? $"{kind}/log" : $"{kind}"],
                new()
                {
                    KeepVertices = true,
                    Format = isGraph && random.Next(2) == 0 ? (LogFormat)random.Next(5) : null,
                });
            var solved = SolvedLog.Of(log, converge: false);
            if (isGraph)
                Assert.Equal(solved.Map.Values.Count, log.Vertices.Count);
            if (solved.Factors.All(G2oWriter.CanExpress))
                Assert.Equal(log.Steps.Count, SolvedLog.Inspect(solved.ToG2o()).Log.Steps.Count);
            if (files[^1].Name == "truth")
                GroundTruth.Read(folder[$"{kind}/truth"], log)
                    .ErrorOf(log.Steps.Select((_, step) => solved.Map.PoseAt(step).Position));
            Assert.True(solved.Map.Values.Values.All(value => value.IsFinite), "an estimate is not finite");
            return true;
        }
        catch (InputException refusal) when (refusal.Message.StartsWith(folder.Path, StringComparison.Ordinal))
        {
            return false;
        }
        catch (Exception failure)
        {
            throw new InvalidOperationException(
                $"seed {seed}, {files[mutated].Name}:\n{Encoding.UTF8.GetString(input)}", failure);
        }
        finally
        {
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MaxBytesAllocated);
        }
    }
}
