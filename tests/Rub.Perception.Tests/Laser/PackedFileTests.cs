using System.IO.Compression;
using System.Text;
using Google.Protobuf;
using Rub.Perception.Persistence;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Laser;

public sealed class PackedFileTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Theory]
    [InlineData(1_000_000, 0)]
    [InlineData(1000, 10_000)]
    public void A_small_map_file_that_would_fill_the_memory_is_refused_before_it_does(int scans, int points)
    {
        var outline = new StoredOutline { Origin = { 0, 0 }, Points = { new int[2 * points] } };
        var scan = new StoredPlacedScan { Pose = { 0, 0, 0 }, Outline = outline };
        var path = Repeated("map", new StoredMap { Scans = { scan } }, scans);

        AssertRefused(() => MapFile.Load(path));
    }

    [Fact]
    public void So_is_a_robot_file()
    {
        var path = Repeated("robot", new SavedRobot { Graph = new() { Factors = { new StoredFactor() } } }, 1_000_000);

        AssertRefused(() => RobotFile.Load(path));
    }

    public void Dispose() => folder.Dispose();

    private static void AssertRefused(Func<object> load)
    {
        var before = GC.GetAllocatedBytesForCurrentThread();
        var refusal = Assert.Throws<InvalidDataException>(load);

        Assert.Contains("would take more memory than the limit", refusal.Message);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 10_000_000);
    }

    /// <summary>Messages in a row are read as one, with their lists joined.</summary>
    private string Repeated(string kind, IMessage message, int times)
    {
        var bytes = message.ToByteArray();
        using var file = new BufferedStream(new GZipStream(File.Create(folder[kind]), CompressionLevel.Optimal));
        file.Write(Encoding.ASCII.GetBytes($"rub-{kind} 1\n"));
        for (var count = 0; count < times; count++)
            file.Write(bytes);
        return folder[kind];
    }
}
