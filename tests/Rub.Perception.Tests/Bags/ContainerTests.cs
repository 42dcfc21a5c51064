using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Bags;

public sealed class ContainerTests : IDisposable
{
    private static readonly LaserDrive Drive = new(LaserDrive.Along([new(0, 0), new(12, 0)], stride: 0.12));

    private readonly TempFolder folder = new();

    public static TheoryData<string> Kinds => [.. TestBag.Kinds];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void Every_container_gives_the_scans_and_the_odometry_that_were_recorded(string kind)
    {
        var log = LogReader.Read(new TestBag().With(Drive).Write(folder["any name"], kind));

        Assert.Empty(log.Warnings);
        AssertHasFirstScans(log, Drive.Path.Count);
    }

    [Fact]
    public void Big_endian_messages_are_read() =>
        AssertHasFirstScans(
            LogReader.Read(new TestBag().With(Drive).Write(folder["run"], isBigEndian: true)), Drive.Path.Count);

    [Theory]
    [MemberData(nameof(Kinds))]
    public void A_bag_that_is_cut_off_is_read_as_far_as_it_is_whole(string kind)
    {
        var whole = File.ReadAllBytes(new TestBag().With(Drive).Write(folder["whole"], kind));
        foreach (var share in (double[])[0.25, 0.5, 0.9])
        {
            var log = LogReader.Read(folder.Write("cut", whole[..(int)(share * whole.Length)]));

            Assert.Contains("cut off", Assert.Single(log.Warnings), StringComparison.Ordinal);
            Assert.InRange((double)log.Steps.Count / Drive.Path.Count, share - 0.12, share + 0.08);
            AssertHasFirstScans(log, log.Steps.Count);
        }
    }

    [Theory]
    [InlineData("bag")]
    [InlineData("bag-lz4")]
    [InlineData("bag-bz2")]
    public void A_recorder_that_was_killed_loses_nothing_that_it_wrote(string kind)
    {
        var log = LogReader.Read(new TestBag().With(Drive).Write(folder["run.bag.active"], kind, isKilled: true));

        Assert.Contains("cut off", Assert.Single(log.Warnings), StringComparison.Ordinal);
        AssertHasFirstScans(log, Drive.Path.Count);
    }

    [Theory]
    [InlineData("mcap")]
    [InlineData("mcap-zstd")]
    [InlineData("bag-lz4")]
    [InlineData("bag-bz2")]
    public void A_damaged_chunk_costs_only_its_own_messages(string kind)
    {
        var bytes = File.ReadAllBytes(new TestBag().With(Drive).Write(folder["whole"], kind));
        bytes[(int)(0.45 * bytes.Length)] ^= 0x10;

        var log = LogReader.Read(folder.Write("damaged", bytes));

        Assert.Contains("1 damaged chunk left out", log.Warnings[0], StringComparison.Ordinal);
        Assert.Equal(Drive.Path.Count - 10, log.Steps.Count);
    }

    [Theory]
    [InlineData("mcap")]
    [InlineData("mcap-zstd")]
    [InlineData("bag-lz4")]
    public void Topics_that_a_damaged_first_chunk_declared_are_taken_from_the_index(string kind)
    {
        var bytes = File.ReadAllBytes(new TestBag().With(Drive).Write(folder["whole"], kind));
        // In a plain chunk, the damage gives a topic another type.
        bytes[kind == "mcap" ? bytes.AsSpan().IndexOf("LaserScan"u8) : 1000] ^= 0x01;

        var log = LogReader.Read(folder.Write("damaged", bytes));

        Assert.Contains("1 damaged chunk left out", log.Warnings[0], StringComparison.Ordinal);
        Assert.Equal(Drive.Path.Count - 9, log.Steps.Count);
    }

    [Theory]
    [InlineData(7)]
    [InlineData(60)]
    public void Parts_that_begin_with_their_counter_are_in_its_order(int secondsApart)
    {
        foreach (var (counter, readings) in Drive.Readings().Chunk(9).Index())
        {
            var part = new TestBag();
            foreach (var reading in readings)
                part.Odometry("/odom", reading.Time, reading.Wheels.Value)
                    .Scan("/scan", reading.Time, "base_link", reading.Scan);
            var opened = new DateTime(2026, 6, 1, 10, 0, 50).AddSeconds(counter * secondsApart);
            part.Write(folder[$"run/{counter}_run_2_{opened:yyyy_MM_dd-HH_mm_ss}.mcap"]);
        }

        AssertHasFirstScans(LogReader.Read(folder["run"]), Drive.Path.Count);
    }

    [Theory]
    [InlineData("db3", true)]
    [InlineData("mcap", false)]
    [InlineData("bag", false)]
    public void A_split_recording_is_one_log(string kind, bool isListed)
    {
        // The tenth part comes after the ninth, not after the first.
        string[] parts = [.. Drive.Readings().Chunk(9).Select((readings, at) =>
        {
            var part = new TestBag();
            foreach (var reading in readings)
                part.Odometry("/odom", reading.Time, reading.Wheels.Value)
                    .Scan("/scan", reading.Time, "base_link", reading.Scan);
            return Path.GetFileName(part.Write(folder[$"run/run_{at}.{kind}"], kind));
        })];
        if (isListed)
            folder.Write("run/metadata.yaml",
                $"rosbag2_bagfile_information:\n  relative_file_paths: [{string.Join(", ", parts)}, gone.db3]\n");

        var log = LogReader.Read(folder["run"]);

        AssertHasFirstScans(log, Drive.Path.Count);
        Assert.Equal(
            isListed ? 1 : 0, log.Warnings.Count(warning => warning.Contains("gone.db3", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("db3")]
    [InlineData("mcap")]
    public void A_file_that_is_compressed_whole_is_read(string kind)
    {
        using var zstd = new ZstdSharp.Compressor();
        var packed = zstd.Wrap(File.ReadAllBytes(new TestBag().With(Drive).Write(folder["plain"], kind))).ToArray();

        AssertHasFirstScans(LogReader.Read(folder.Write($"run_0.{kind}.zstd", packed)), Drive.Path.Count);
    }

    [Theory]
    [InlineData("monday.mcap", "tuesday.mcap")]
    [InlineData("run_2026_06_01-10_00_50.mcap", "run_2026_06_02-09_30_12.mcap")]
    [InlineData("0_run_2026_06_01-10_00_50.mcap", "0_run_2026_06_02-09_30_12.mcap")]
    public void A_folder_of_several_bags_asks_for_one(string first, string second)
    {
        new TestBag().With(Drive).Write(folder[first]);
        new TestBag().With(Drive).Write(folder[second]);

        Assert.Contains(
            "holds 2 bags",
            Assert.Throws<InputException>(() => LogReader.Read(folder.Path)).Message,
            StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("bag")]
    [InlineData("db3")]
    [InlineData("mcap-zstd")]
    public void Images_are_passed_over_without_being_held(string kind)
    {
        var with = new TestBag { MessagesInChunk = 4 }.With(Drive);
        var image = new byte[4 << 20];
        for (var at = 0; at < 4; at++)
            with.Add("/camera", "sensor_msgs/Image", at, fields => fields.Raw(image));
        var heavy = with.Write(folder["heavy"], kind);
        var light = new TestBag { MessagesInChunk = 4 }.With(Drive).Write(folder["light"], kind);

        Assert.InRange(
            AllocatedBy(light) is var usual ? AllocatedBy(heavy) - usual : 0, long.MinValue, image.Length / 4);
    }

    /// <summary>
    /// Flipped bits, huge sizes, holes and cuts give a log or an error for the user, in little memory.
    /// </summary>
    [SkippableTheory]
    [MemberData(nameof(Kinds))]
    public void No_mutation_crashes_a_reader_or_makes_it_allocate_what_it_claims(string kind)
    {
        LongTests.Require();
        var bag = new TestBag { MessagesInChunk = 12 }
            .With(Drive with { Path = [.. Drive.Path.Take(5)], Laser = Drive.Laser with { Ranges = [1, 1, 1] } });
        for (var at = 0; at < 10; at++)
            bag.Imu(0.1 * at, "imu", new(0, 0, 0.01), new(0, 0, 9.8)).Fix(0.1 * at, new(48, 11, 500), 1)
                .Odometry("/odom", 0.1 * at, new Pose2(at, 0, 0));
        var whole = File.ReadAllBytes(bag.Write(folder["whole"], kind));
        var outcomes = new HashSet<bool>();
        var rounds = int.Parse(Environment.GetEnvironmentVariable("RUB_FUZZ_ROUNDS") ?? "120", provider: null);
        for (var seed = 0; seed < rounds; seed++)
        {
            var path = folder.Write("mutant", Mutated(whole, new(seed)));
            var before = GC.GetAllocatedBytesForCurrentThread();

            var (log, problems) = LogReader.Inspect(path, new() { Format = LogFormat.Bag });

            Assert.Equal(log?.Steps.Count, log?.Play().Count());
            Assert.All(problems.Errors.Concat(problems.Warnings), said => Assert.DoesNotContain(said, char.IsControl));
            Assert.True(GC.GetAllocatedBytesForCurrentThread() - before < 64 << 20, $"seed {seed}");
            outcomes.Add(log is null);
        }
        Assert.Equal(2, outcomes.Count);
    }

    public void Dispose() => folder.Dispose();

    private static long AllocatedBy(string path)
    {
        var before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Equal(Drive.Path.Count, LogReader.Read(path).Play().Count());
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }

    private static byte[] Mutated(byte[] whole, Random random)
    {
        var bytes = random.Next(5) == 0 ? whole[..random.Next(16, whole.Length)] : [.. whole];
        for (var count = random.Next(1, 5); count > 0; count--)
        {
            var place = bytes.AsSpan(random.Next(bytes.Length - 8));
            switch (random.Next(4))
            {
                case 0:
                    place[0] ^= (byte)(1 << random.Next(8));
                    break;
                case 1:
                    BitConverter.TryWriteBytes(place, random.Next(2) == 0 ? int.MaxValue - random.Next(100) : -1);
                    break;
                case 2:
                    random.NextBytes(place[..8]);
                    break;
                default:
                    place[..int.Min(place.Length, random.Next(200))].Clear();
                    break;
            }
        }
        return bytes;
    }

    private static void AssertHasFirstScans(SlamLog log, int count)
    {
        var steps = log.Play().ToList();
        var readings = Drive.Readings().Take(count).ToList();
        Assert.Equal(
            readings.Select(reading => (double?)(TestBag.Start + reading.Time)), steps.Select(step => step.Time));
        Assert.Equal(
            readings.Select(reading => reading.Scan.Ranges.ToArray()),
            steps.Select(step => step.Frame.Scan.Ranges.ToArray()));
        var travelled = steps.Skip(1)
            .Aggregate(steps[0].Frame.Start.Value, (pose, step) => pose.Compose(step.Frame.Odometry.Delta));
        Assert.InRange(travelled.DistanceTo(readings[^1].Wheels.Value), 0, 1e-9);
    }
}
