using System.CommandLine;
using Rub.Actors.Persistence;
using Rub.Host.Http;

namespace Rub.Host.Commands;

internal sealed class ServeCommand : Command
{
    private const string ConfigVariable = "RUB_CONFIG";

    private readonly Option<string?> config = new("--config") { Description = "A HOCON file of settings.", HelpName = "FILE" };

    private readonly Dictionary<Setting, Option<string?>> flags = Setting.All.Where(setting => !setting.IsSecret).ToDictionary(
        setting => setting, setting => new Option<string?>(setting.Flag) { Description = setting.Description, HelpName = setting.HelpName });

    public ServeCommand()
        : base("serve", "Serve robots over HTTP, and keep their maps in a store. RUB_API_KEY sets the key.")
    {
        foreach (var option in flags.Values.Append(config))
            Options.Add(option);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var (output, error) = (parsed.InvocationConfiguration.Output, parsed.InvocationConfiguration.Error);
        var settings = ServeSettings.Read(
            parsed.GetValue(config) ?? (Environment.GetEnvironmentVariable(ConfigVariable) is { Length: > 0 } file ? file : null),
            setting => flags.TryGetValue(setting, out var flag) ? parsed.GetValue(flag) : null,
            Environment.GetEnvironmentVariable);
        using var store = SqliteStore.Open(settings[Setting.Data], error.WriteLine);
        await using var service = Service.Build(settings, store.Config);
        try
        {
            await service.StartAsync(cancellation);
        }
        catch (Exception failure) when (failure is System.Net.Sockets.SocketException or InvalidOperationException or IOException)
        {
            await service.StopAsync(CancellationToken.None);
            throw new IOException($"cannot listen on {settings[Setting.Urls]}: {failure.Message}", failure);
        }
        await output.WriteLineAsync($"Listening on {string.Join(", ", service.Urls)}");
        await service.WaitForShutdownAsync(cancellation);
    }
}
