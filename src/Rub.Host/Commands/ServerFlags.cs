using System.CommandLine;
using System.CommandLine.Parsing;
using Rub.Host.Api.Client;
using Rub.Host.Api.Contracts;
using Rub.Host.Settings;
using Rub.Perception;

namespace Rub.Host.Commands;

/// <summary>The flags that make a command drive a running service instead of actors of its own.</summary>
internal sealed class ServerFlags
{
    private static readonly string[] LocalOnly =
        ["--verify", "--converge", "--out", "--planner", "--samples", "--no-uncertainty-cost"];

    private readonly Option<Uri?> server = new("--server")
    {
        Description = "Drive the service at this address. RUB_API_KEY gives its key.",
        HelpName = "URL",
        CustomParser = result => ParseUrl(result.Tokens[0].Value)
            ?? Flags.Refuse<Uri?>(result, "--server", "a URL such as http://127.0.0.1:5080"),
    };

    private readonly Option<string?> id =
        new("--id") { Description = "The robot's id in the service. [default: a new one]", HelpName = "NAME" };

    private readonly Option<int?> rate = Flags.Positive("--rate", "Send the service at most N steps a second.");

    public void AddTo(Command command)
    {
        Option[] own = [server, id, rate];
        foreach (var option in own)
            command.Options.Add(option);
        command.Validators.Add(result =>
        {
            var given = result.Children
                .OfType<OptionResult>()
                .Where(flag => !flag.Implicit)
                .Select(flag => flag.Option)
                .ToList();
            var isRemote = given.Contains(server);
            foreach (var flag in given.Where(flag => isRemote ? LocalOnly.Contains(flag.Name) : own.Contains(flag)))
                result.AddError($"{flag.Name} {(isRemote ? "cannot be used with" : "needs")} --server.");
        });
    }

    public bool AreGiven(ParseResult parsed) => parsed.GetValue(server) is not null;

    public int? Rate(ParseResult parsed) => parsed.GetValue(rate);

    /// <param name="source">The log or the scenario, which a new robot is named after.</param>
    public async Task DriveAsync(ParseResult parsed, string source, Func<RobotClient, Task> drive)
    {
        var url = parsed.GetValue(server)!;
        using var http = RobotClient.Connect(url, ApiKey());
        var stem = string.Concat(Path.GetFileNameWithoutExtension(Path.TrimEndingDirectorySeparator(source)).Take(64));
        try
        {
            await drive(new(http, parsed.GetValue(id) ?? $"{stem}-{Guid.NewGuid().ToString("N")[..6]}"));
        }
        catch (HttpProblemException refusal)
        {
            var message = refusal.Problem.Status switch
            {
                StatusCodes.Status401Unauthorized =>
                    $"{url}: the service wants its API key; set {Setting.ApiKey.Variable}",
                StatusCodes.Status409Conflict => $"{url}: {refusal.Message}; choose another --id",
                var status => $"{url}: refused with {status}: {refusal.Message}",
            };
            throw refusal.Problem.Status is StatusCodes.Status429TooManyRequests or >= 500
                ? new IOException(message)
                : new InputException(message);
        }
    }

    private static Uri? ParseUrl(string text)
    {
        if (!Uri.TryCreate(text, UriKind.Absolute, out var url))
            return null;
        return url is { Scheme: "http" or "https", UserInfo: "" } ? url : null;
    }

    private static string? ApiKey()
    {
        var key = Environment.GetEnvironmentVariable(Setting.ApiKey.Variable)?.Trim();
        if (string.IsNullOrEmpty(key))
            return null;
        if (!Setting.ApiKey.Accepts(key))
            throw new InputException($"{Setting.ApiKey.Variable} takes {Setting.ApiKey.Wanted}");
        return key;
    }
}
