using System.CommandLine;
using Rub.Perception.Formats;

namespace Rub.Host.Commands;

/// <summary>The argument and flags of every command that reads a log.</summary>
internal sealed class LogFlags(string argumentName = "LOG")
{
    private readonly Argument<string> path =
        new(argumentName) { Description = "The recorded log: a graph's file, a CARMEN log, a ROS bag, or a folder." };

    private readonly Option<string?> format = new Option<string?>("--format")
    {
        Description = "The log's format; needed only where the log is ambiguous.",
    }.AcceptOnlyFromAmong([.. LogFormats.Names]);

    private readonly Option<int?> robot =
        Flags.Positive("--robot", "Which robot of an MRCLAM folder that holds several.");

    private readonly TopicFlag topics = new("Which topic of a bag a sensor is on, where there is a choice.");

    public void AddTo(Command command)
    {
        command.Arguments.Add(path);
        AddOptionsTo(command);
    }

    /// <summary>For a command that names its logs in another way.</summary>
    public void AddOptionsTo(Command command)
    {
        command.Options.Add(format);
        command.Options.Add(robot);
        command.Options.Add(topics);
    }

    public string Path(ParseResult parsed) => parsed.GetRequiredValue(path);

    public LogOptions Options(ParseResult parsed) =>
        new()
        {
            Format = LogFormats.Parse(parsed.GetValue(format)),
            Robot = parsed.GetValue(robot),
            Topics = topics.Read(parsed),
            FurtherScans = topics.ReadFurtherScans(parsed),
        };

    /// <summary>Reads the log and prints its warnings.</summary>
    public async Task<SlamLog> ReadAsync(ParseResult parsed, LogOptions options, CancellationToken cancellation)
    {
        var log = await Interruptible.RunAsync(() => LogReader.Read(Path(parsed), options), cancellation);
        foreach (var warning in log.Warnings)
            await parsed.InvocationConfiguration.Error.WriteLineAsync(warning);
        return log;
    }
}
