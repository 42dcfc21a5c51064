using Akka.Event;
using Microsoft.Extensions.Logging;
using LogLevel = Microsoft.Extensions.Logging.LogLevel;

namespace Rub.Actors.Fleet;

/// <summary>
/// Takes what is still in the mailbox of Akka's logger when that stops. Akka would print it to standard output, in a
/// format of its own and whatever its level.
/// </summary>
internal sealed partial class ShutdownLogger : MinimalLogger
{
    public static string Hocon => $"akka.stdout-logger-class = \"{typeof(ShutdownLogger).FullName}, Rub.Actors\"";

    /// <summary>Akka makes this with no arguments, so the log is given later.</summary>
    public ILogger? Target { get; set; }

    protected override void Log(object message)
    {
        if (message is not LogEvent entry || Target is not { } target)
            return;
        var level = entry switch
        {
            Error => LogLevel.Error,
            Warning => LogLevel.Warning,
            Info => LogLevel.Information,
            _ => LogLevel.Debug,
        };
        Write(target, level, entry.Cause, entry.Message);
    }

    [LoggerMessage(Message = "{Text}")]
    private static partial void Write(ILogger logger, LogLevel level, Exception? cause, object text);
}
