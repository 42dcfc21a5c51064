using System.Text.Json.Nodes;
using Rub.Host.Commands;

namespace Rub.Host.Tests.Support;

/// <summary>What one command did, run in this process.</summary>
internal sealed record Cli(int Code, string Output, string Error)
{
    public JsonObject Json => JsonNode.Parse(Output).AsObject();

    public static Task<Cli> RunAsync(params string[] arguments) => RunAsync(arguments, CancellationToken.None);

    public static async Task<Cli> RunAsync(string[] arguments, CancellationToken cancellation)
    {
        using StringWriter output = new(), error = new();
        var code = await CommandLine.RunAsync(arguments, output, error, cancellation);
        return new(code, output.ToString(), error.ToString());
    }

    /// <summary>Runs a command with --json, and requires that it succeeds.</summary>
    public static async Task<JsonObject> JsonAsync(params string[] arguments)
    {
        var run = await RunAsync([.. arguments, "--json"]);
        Assert.True(run.Code == 0, run.Error);
        return run.Json;
    }
}
