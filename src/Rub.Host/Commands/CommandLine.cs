using System.CommandLine;
using Rub.Host.Ros;
using Rub.Math.Inference;
using Rub.Perception;

namespace Rub.Host.Commands;

/// <summary>The commands, and the one place where an error becomes a message and an exit code.</summary>
internal static class CommandLine
{
    public const int Done = 0, Failed = 1, BadInput = 2, Interrupted = 130;

    public static ParseResult Parse(string[] arguments)
    {
        // ROS has its own grammar for these.
        var (own, forRos) = arguments is ["ros", ..] ? RosArguments.Split(arguments) : (arguments, []);
        var root = new RootCommand("Rub tells a robot where it is and what to do next.")
        {
            new SimulateCommand(),
            new ReplayCommand(),
            new MergeCommand(),
            new ReproduceCommand(),
            new ServeCommand(),
            new RosCommand(forRos),
            new ExportCommand(),
            new ImportCommand(),
            new CheckCommand(),
            new ConvertCommand(),
        };
        HelpExamples.AddTo(root);
        // An argument that starts with @ is a file's name, not a file of arguments.
        return root.Parse(own, new() { ResponseFileTokenReplacer = null });
    }

    public static async Task<int> RunAsync(
        string[] arguments, TextWriter output, TextWriter error, CancellationToken cancellation = default)
    {
        var parsed = Parse(arguments);
        if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
        {
            foreach (var problem in parsed.Errors)
                await error.WriteLineAsync(problem.Message);
            var command = parsed.CommandResult.Command;
            var usage = command is RootCommand ? "rub" : $"rub {command.Name}";
            await error.WriteLineAsync($"See `{usage} --help`.");
            return BadInput;
        }
        try
        {
            var invocation =
                new InvocationConfiguration { Output = output, Error = error, EnableDefaultExceptionHandler = false };
            // The service handles signals itself, and takes as long as its steps in flight need.
            if (parsed.CommandResult.Command is ServeCommand or RosCommand)
                invocation.ProcessTerminationTimeout = null;
            return await parsed.InvokeAsync(invocation, cancellation);
        }
        catch (Exception failure)
        {
            var (code, message) = failure switch
            {
                OperationCanceledException => (Interrupted, "Interrupted."),
                InputException or UnsolvableException => (BadInput, failure.Message),
                IOException or UnauthorizedAccessException or MissingLibraryException => (Failed, failure.Message),
                _ => (Failed, $"rub failed: {failure.GetType().Name}: {failure.Message}"),
            };
            await error.WriteLineAsync(
                Environment.GetEnvironmentVariable("RUB_DEBUG") is null ? message : failure.ToString());
            return code;
        }
    }
}
