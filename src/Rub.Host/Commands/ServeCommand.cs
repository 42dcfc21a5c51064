using System.CommandLine;
using Akka.Configuration;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Api;
using Rub.Host.Runs;
using Rub.Host.Settings;
using Rub.Math.Geometry;

namespace Rub.Host.Commands;

internal sealed partial class ServeCommand : Command
{
    private readonly SettingFlags flags = new(Setting.All);

    public ServeCommand()
        : base("serve", "Serve robots over HTTP, and keep their maps in a store. RUB_API_KEY sets the key.")
    {
        flags.AddTo(this);
        SetAction((parsed, cancellation) =>
            RunAsync(flags.Read(parsed), _ => { }, parsed.InvocationConfiguration.Output, cancellation));
    }

    /// <summary>Opens the store, and serves until it is told to stop.</summary>
    /// <param name="add">Further services.</param>
    public static async Task RunAsync(
        ServeSettings settings, Action<IServiceCollection> add, TextWriter output, CancellationToken cancellation)
    {
        foreach (var address in settings.Addresses)
            ListenAddresses.RequireFree(address);
        // The warm-up before the service is ready then finds the solver compiled.
        _ = JitWarmUp.StartAsync(new(), Enum.GetValues<Space>());
        // They wait for the log, so that they are in its format.
        var warnings = new Queue<string>();
        if (settings[Setting.Postgres].Length > 0)
        {
            await PostgresService.RunAsync(settings, Serve, add, warnings.Enqueue, cancellation);
            return;
        }
        if (Environment.GetEnvironmentVariable(Setting.Postgres.Variable) is { Length: > 0 })
            warnings.Enqueue($"{Setting.Postgres.Variable} is set, but is not used: the flag --data wins over it");
        using var store = SqliteStore.Open(settings[Setting.Data], warnings.Enqueue);
        await using var onSqlite = Service.Build(settings, store, (Config.Empty, add));
        await Serve(onSqlite);

        Task Serve(WebApplication service)
        {
            while (warnings.TryDequeue(out var warning))
                LogWarning(service.Logger, warning);
            return ServeAsync(service, settings, output, cancellation);
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    private static partial void LogWarning(ILogger logger, string warning);

    private static async Task ServeAsync(
        WebApplication service, ServeSettings settings, TextWriter output, CancellationToken cancellation)
    {
        try
        {
            await service.StartAsync(cancellation);
        }
        catch (Exception failure)
            when (failure is System.Net.Sockets.SocketException or InvalidOperationException or IOException)
        {
            await service.StopAsync(CancellationToken.None);
            throw new IOException($"cannot listen on {settings[Setting.Urls]}: {failure.Message}", failure);
        }
        await output.WriteLineAsync($"Listening on {string.Join(", ", service.Urls)}");
        await service.WaitForShutdownAsync(cancellation);
    }
}
