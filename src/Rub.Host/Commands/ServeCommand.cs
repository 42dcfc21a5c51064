using System.CommandLine;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Api;
using Rub.Host.Settings;

namespace Rub.Host.Commands;

internal sealed class ServeCommand : Command
{
    private readonly SettingFlags flags = new(Setting.All);

    public ServeCommand()
        : base("serve", "Serve robots over HTTP, and keep their maps in a store. RUB_API_KEY sets the key.")
    {
        flags.AddTo(this);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var (output, error) = (parsed.InvocationConfiguration.Output, parsed.InvocationConfiguration.Error);
        var settings = flags.Read(parsed);
        if (settings[Setting.Postgres].Length > 0)
        {
            await PostgresService.RunAsync(
                settings, service => ServeAsync(service, settings, output, cancellation), error.WriteLine, cancellation);
            return;
        }
        using var store = SqliteStore.Open(settings[Setting.Data], error.WriteLine);
        await using var service = Service.Build(settings, store.Config);
        await ServeAsync(service, settings, output, cancellation);
    }

    private static async Task ServeAsync(
        WebApplication service, ServeSettings settings, TextWriter output, CancellationToken cancellation)
    {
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
