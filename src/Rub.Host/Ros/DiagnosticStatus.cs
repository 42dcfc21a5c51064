using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>With the numbers of diagnostic_msgs.</summary>
internal enum DiagnosticLevel
{
    Ok,
    Warn,
    Error,
    Stale,
}

/// <summary>The health of one part of the robot.</summary>
internal sealed record DiagnosticStatus(
    string Name, DiagnosticLevel Level, string Message, ImmutableArray<(string Key, string Value)> Values)
{
    /// <summary>A <see cref="RosType.Diagnostics"/>, with the node before each name as is usual.</summary>
    public static byte[] Encode(Stamp stamp, string node, string hardware, IReadOnlyList<DiagnosticStatus> all)
    {
        var fields = new FieldWriter().Header(stamp, "").Int32(all.Count);
        foreach (var status in all)
        {
            fields.Bytes([(byte)status.Level]).Text($"{node}: {status.Name}").Text(status.Message).Text(hardware);
            fields.Int32(status.Values.Length);
            foreach (var (key, value) in status.Values)
                fields.Text(key).Text(value);
        }
        return fields.ToArray();
    }
}
