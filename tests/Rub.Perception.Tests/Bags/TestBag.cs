using System.IO.Hashing;
using System.Text;
using ICSharpCode.SharpZipLib.BZip2;
using K4os.Compression.LZ4.Streams;
using Microsoft.Data.Sqlite;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Bags;

/// <summary>Writes bags from the formats' descriptions, with none of Rub's own writers.</summary>
internal sealed class TestBag
{
    public const double Start = 1_700_000_000;

    // The recorder's clock is not the robot's.
    private const double RecorderAhead = 1000;

    private readonly List<(string Topic, string Type, double Time, Action<Fields> Write)> messages = [];

    /// <summary>A container, and after a dash its compression.</summary>
    public static string[] Kinds { get; } = ["bag", "bag-bz2", "bag-lz4", "db3", "mcap", "mcap-zstd", "mcap-lz4"];

    public int MessagesInChunk { get; init; } = 20;

    public int Count => messages.Count;

    /// <summary>A drive's scans, with its odometry and its mount on tf.</summary>
    public TestBag With(
        LaserDrive drive, Value? mount = null, bool odometry = true, string topic = "/scan", string frame = "laser")
    {
        Link("/tf_static", 0, "base_link", frame, mount ?? drive.Laser.Mount);
        foreach (var reading in drive.Readings())
        {
            if (odometry)
                Link("/tf", reading.Time, "odom", "base_link", reading.Wheels.Value);
            Scan(topic, reading.Time, frame, reading.Scan);
        }
        return this;
    }

    public TestBag Scan(string topic, double time, string frame, LaserScan scan, double? stamp = null) =>
        Add(topic, "sensor_msgs/LaserScan", time, fields =>
        {
            fields.Header(stamp ?? time, frame);
            var last = scan.AngleMin + scan.AngleIncrement * (scan.Ranges.Length - 1);
            fields.Floats([.. new[] { scan.AngleMin, last, scan.AngleIncrement, 0, 0, scan.RangeMin, scan.RangeMax }
                .Select(one => (float)one)]);
            fields.Number(scan.Ranges.Length, 4).Floats([.. scan.Ranges]).Number(0, 4);
        });

    public TestBag Link(string topic, double time, string parent, string child, Value pose) =>
        Add(topic, "tf2_msgs/TFMessage", time, fields =>
            fields.Number(1, 4).Header(time, parent).Text(child).Pose(pose));

    public TestBag Odometry(string topic, double time, Value pose, string frame = "odom", string child = "base_link") =>
        Add(topic, "nav_msgs/Odometry", time, fields =>
            fields.Header(time, frame).Text(child).Pose(pose).Doubles(new double[78]));

    public TestBag Twist(double time, Value pose, double speed, double turnRate) =>
        Add("/odom", "nav_msgs/Odometry", time, fields =>
            fields.Header(time, "odom").Text("base_link").Pose(pose)
                .Doubles([.. new double[36], speed, 0, 0, 0, 0, turnRate, .. new double[36]]));

    /// <param name="rateVariance">With <paramref name="forceVariance"/>, the first number of a covariance.</param>
    public TestBag Imu(
        double time, string frame, Point3 rate, Point3 force, double rateVariance = 0, double forceVariance = 0) =>
        Add("/imu", "sensor_msgs/Imu", time, fields =>
            fields.Header(time, frame)
                .Doubles(new double[13])
                .Doubles([rate.X, rate.Y, rate.Z, rateVariance, .. new double[8]])
                .Doubles([force.X, force.Y, force.Z, forceVariance, .. new double[8]]));

    public TestBag Fix(double time, Geodetic place, double variance, int status = 0, int covarianceType = 2) =>
        Add("/fix", "sensor_msgs/NavSatFix", time, fields =>
            fields
                .Header(time, "base_link")
                .Number(status, 1)
                .Number(1, 2)
                .Doubles(place.Latitude, place.Longitude, place.Height, variance, 0, 0, 0, variance, 0, 0, 0, variance)
                .Number(covarianceType, 1));

    public TestBag Add(string topic, string type, double time, Action<Fields> write)
    {
        messages.Add((topic, type, time, write));
        return this;
    }

    /// <summary>The messages are in the order in which they were added.</summary>
    public string Write(string path, string kind = "mcap", bool isKilled = false, bool isBigEndian = false)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path));
        var container = kind.Split('-')[0];
        var compression = kind.Split('-').ElementAtOrDefault(1);
        var topics = messages.Select(one => (one.Topic, one.Type)).Distinct().ToList();
        Recorded[] all = [.. messages.Select(one => new Recorded(
            topics.IndexOf((one.Topic, one.Type)) + 1, one.Topic, one.Type, Nanoseconds(one.Time + RecorderAhead),
            Fields.Of(one.Write, isCdr: container != "bag", isBigEndian)))];
        if (container == "db3")
            WriteDatabase(path, all);
        else
            File.WriteAllBytes(
                path, container == "bag" ? Ros1(all, compression ?? "none", isKilled) : Mcap(all, compression ?? ""));
        return path;
    }

    private static long Nanoseconds(double time) => (long)Start * 1_000_000_000 + (long)double.Round(time * 1e9);

    private static byte[] Little(long number, int size) => BitConverter.GetBytes(number)[..size];

    private static byte[] Sized(params byte[] bytes) => [.. Little(bytes.Length, 4), .. bytes];

    private static byte[] Text(string text) => Sized(Encoding.UTF8.GetBytes(text));

    private static byte[] Packed(byte[] bytes, string compression)
    {
        using var packed = new MemoryStream();
        using (var packer = compression switch
        {
            "bz2" => new BZip2OutputStream(packed, 1),
            "lz4" => LZ4Stream.Encode(packed, new LZ4EncoderSettings { ContentChecksum = true }),
            "zstd" => new ZstdSharp.CompressionStream(packed),
            _ => (Stream)new BufferedStream(packed),
        })
            packer.Write(bytes);
        return packed.ToArray();
    }

    private static void WriteDatabase(string path, Recorded[] all)
    {
        using var database = new SqliteConnection(
            new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());
        database.Open();
        Run("PRAGMA synchronous = OFF; PRAGMA page_size = 1024; BEGIN; "
            + "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT, "
            + "offered_qos_profiles TEXT); CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, "
            + "timestamp INTEGER, data BLOB); CREATE INDEX timestamp_idx ON messages (timestamp ASC)");
        foreach (var one in all.DistinctBy(one => one.Channel))
            Run(
                "INSERT INTO topics VALUES ($0, $1, $2, 'cdr', '')",
                one.Channel,
                one.Topic,
                one.Type.Replace("/", "/msg/"));
        foreach (var one in all)
            Run("INSERT INTO messages VALUES (NULL, $0, $1, $2)", one.Channel, one.Time, one.Bytes);
        Run("COMMIT");

        void Run(string statement, params object[] values)
        {
            using var command = new SqliteCommand(statement, database);
            command.Parameters.AddRange(values.Select((value, at) => new SqliteParameter($"${at}", value)).ToArray());
            command.ExecuteNonQuery();
        }
    }

    /// <summary>A channel is declared before its first message.</summary>
    private IEnumerable<byte[]> Chunks(Recorded[] all, Func<Recorded, byte[]> declare, Func<Recorded, byte[]> record)
    {
        HashSet<int> declared = [];
        return all.Chunk(MessagesInChunk)
            .Select(chunk =>
                chunk.SelectMany(one => declared.Add(one.Channel) ? [.. declare(one), .. record(one)] : record(one))
                    .ToArray());
    }

    private byte[] Ros1(Recorded[] all, string compression, bool isKilled)
    {
        var chunks = Chunks(
            all,
            Connection,
            one => Record(2, one.Bytes, Field("conn", Little(one.Channel, 4)),
                Field("time", [.. Little(one.Time / 1_000_000_000, 4), .. Little(one.Time % 1_000_000_000, 4)])))
            .ToList();
        byte[] body = [.. chunks.SelectMany((chunk, at) => isKilled && at == chunks.Count - 1
            ? [.. Chunk([], 0), .. Packed(chunk, compression)]
            : Chunk(Packed(chunk, compression), chunk.Length))];
        var index = isKilled ? [] : all.DistinctBy(one => one.Channel).SelectMany(Connection);
        return [.. Heading(isKilled ? 0 : Heading(0).Length + body.Length), .. body, .. index];

        static byte[] Connection(Recorded one) => Record(
            7, Field("type", Word(one.Type)), Field("conn", Little(one.Channel, 4)), Field("topic", Word(one.Topic)));

        byte[] Chunk(byte[] packed, int size) =>
            Record(5, packed, Field("compression", Word(compression)), Field("size", Little(size, 4)));

        static byte[] Heading(long index) =>
            [.. "#ROSBAG V2.0\n"u8, .. Record(3, new byte[100], Field("index_pos", Little(index, 8)))];

        static byte[] Word(string text) => Encoding.UTF8.GetBytes(text);

        static byte[] Field(string name, byte[] value) => Sized([.. Word(name + "="), .. value]);

        static byte[] Record(byte kind, byte[] data, params byte[][] fields) =>
            [.. Sized([.. Field("op", [kind]), .. fields.SelectMany(field => field)]), .. Sized(data)];
    }

    private byte[] Mcap(Recorded[] all, string compression)
    {
        var chunks = Chunks(
            all,
            Channel,
            one => Record(5,
            [
                .. Little(one.Channel, 2), .. Little(0, 4), .. Little(one.Time, 8), .. Little(one.Time, 8), .. one.Bytes
            ]));
        byte[] magic = [0x89, .. "MCAP0\r\n"u8];
        return
        [
            .. magic, .. Record(1, [.. Text("ros2"), .. Text("")]), .. chunks.SelectMany(Chunk),
            .. Record(15, new byte[4]), .. all.DistinctBy(one => one.Channel).SelectMany(Channel),
            .. Record(2, new byte[20]), .. magic,
        ];

        static byte[] Channel(Recorded one)
        {
            var id = Little(one.Channel, 2);
            return
            [
                .. Record(3, [.. id, .. Text(one.Type.Replace("/", "/msg/")), .. Text("ros2msg"), .. Text("")]),
                .. Record(4, [.. id, .. id, .. Text(one.Topic), .. Text("cdr"), .. Text("")]),
            ];
        }

        byte[] Chunk(byte[] records)
        {
            var packed = Packed(records, compression);
            return Record(6, [.. new byte[16], .. Little(records.Length, 8), .. Little(Crc32.HashToUInt32(records), 4),
                .. Text(compression),
                .. Little(packed.Length, 8), .. packed]);
        }

        static byte[] Record(byte kind, byte[] content) => [kind, .. Little(content.Length, 8), .. content];
    }

    private sealed record Recorded(int Channel, string Topic, string Type, long Time, byte[] Bytes);

    internal sealed class Fields(bool isCdr, bool isBigEndian)
    {
        private readonly List<byte> bytes = [];

        public static byte[] Of(Action<Fields> write, bool isCdr, bool isBigEndian)
        {
            var fields = new Fields(isCdr, isBigEndian);
            write(fields);
            return [.. isCdr ? [0, isBigEndian ? (byte)0 : (byte)1, 0, 0] : Array.Empty<byte>(), .. fields.bytes];
        }

        public Fields Number(long number, int size)
        {
            while (isCdr && bytes.Count % size > 0)
                bytes.Add(0);
            return Raw([.. isBigEndian ? Enumerable.Reverse(Little(number, size)) : Little(number, size)]);
        }

        public Fields Raw(byte[] content)
        {
            bytes.AddRange(content);
            return this;
        }

        public Fields Floats(float[] numbers) =>
            numbers.Aggregate(this, (_, one) => Number(BitConverter.SingleToInt32Bits(one), 4));

        public Fields Doubles(params double[] numbers) =>
            numbers.Aggregate(this, (_, one) => Number(BitConverter.DoubleToInt64Bits(one), 8));

        public Fields Text(string text) =>
            Encoding.UTF8.GetBytes(isCdr ? text + "\0" : text) is var letters
                ? Number(letters.Length, 4).Raw(letters)
                : this;

        public Fields Pose(Value pose) => Doubles(((Value)pose.ToPose3()).ToArray());

        public Fields Header(double time, string frame) => (isCdr ? this : Number(7, 4))
            .Number(Nanoseconds(time) / 1_000_000_000, 4).Number(Nanoseconds(time) % 1_000_000_000, 4).Text(frame);
    }
}
