using System.Diagnostics;
using System.Globalization;
using System.Security.Cryptography;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats.Ros;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Ros.Support;

/// <summary>A line of the peer's output, after the topic's name.</summary>
internal sealed record Heard(string[] Words)
{
    public Stamp Stamp => new(long.Parse(Words[0], CultureInfo.InvariantCulture));

    public double this[int at] => double.Parse(Words[at], CultureInfo.InvariantCulture);

    public Pose2 PoseAt(int at) => new(this[at], this[at + 1], this[at + 2]);
}

/// <summary>ros_peer.cpp, in a process of its own.</summary>
internal sealed class RosPeer : IDisposable
{
    private static readonly Lazy<string> Program = new(Build);

    private readonly Process process;
    private readonly Dictionary<string, List<Heard>> heard = [];

    /// <exception cref="NotSupportedException">It cannot be built here.</exception>
    public RosPeer(OwnNetwork network, string space = "", string discovery = "unicast")
    {
        string[] arguments = [.. network.Prefix[1..], Program.Value, space, discovery];
        process = Process.Start(new ProcessStartInfo(network.Prefix[0], arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        });
        process.OutputDataReceived += (_, line) =>
        {
            if (line.Data?.Split(' ') is not [var topic, .. var words])
                return;
            lock (heard)
                (heard.GetValueOrDefault(topic) ?? (heard[topic] = [])).Add(new(words));
        };
        process.BeginOutputReadLine();
    }

    /// <summary>All that has come on a topic, or under "matched".</summary>
    public List<Heard> On(string topic)
    {
        lock (heard)
            return [.. heard.GetValueOrDefault(topic) ?? []];
    }

    public void Send(params object[] words) =>
        process.StandardInput.WriteLine(
            string.Join(' ', words.Select(word => Convert.ToString(word, CultureInfo.InvariantCulture))));

    public void SendLink(string topic, Stamp stamp, string parent, string child, Value pose) =>
        Send([topic, stamp.Nanoseconds, parent, child, .. Numbers(pose)]);

    public void SendInitialPose(Pose2 pose) => Send(["initialpose", 0, "map", .. Numbers(pose)]);

    public void SendGoal(Pose2 pose, string frame = "map") => Send(["goal_pose", 0, frame, .. Numbers(pose)]);

    public void SendScan(Stamp stamp, string frame, LaserScan scan) =>
        Send(["scan", stamp.Nanoseconds, frame, scan.AngleMin, scan.AngleIncrement, scan.RangeMin, scan.RangeMax,
            .. scan.Ranges.Cast<object>()]);

    public void Dispose()
    {
        process.Kill();
        process.WaitForExit();
        process.Dispose();
    }

    private static IEnumerable<object> Numbers(Value pose) => ((Value)pose.ToPose3()).ToArray().Cast<object>();

    /// <summary>It is kept beside the tests, until its source changes.</summary>
    private static string Build()
    {
        if (!Directory.Exists("/usr/include/fastdds") || !File.Exists("/usr/bin/g++"))
            throw new NotSupportedException("The peer needs Debian's g++ and libfastrtps-dev.");
        var source = Path.Join(AppContext.BaseDirectory, "ros_peer.cpp");
        var program =
            Path.Join(
                AppContext.BaseDirectory,
                $"ros_peer-{Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(source)))[..8]}");
        if (!File.Exists(program))
            Shell.Run("g++", "-std=c++17", source, "-o", program, "-lfastrtps", "-lfastcdr", "-pthread");
        return program;
    }
}
