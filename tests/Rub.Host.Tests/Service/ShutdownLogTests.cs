using Akka.Actor;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Rub.Host.Tests.Service.Support;

namespace Rub.Host.Tests.Service;

public class ShutdownLogTests(TestService service) : IClassFixture<TestService>
{
    [Fact]
    public void What_akka_logs_after_its_logger_has_stopped_goes_to_the_log_by_its_level()
    {
        using var log = new RecordedLog();
        service.Services.GetRequiredService<ILoggerFactory>().AddProvider(log);
        var lastResort = service.Services.GetRequiredService<ActorSystem>().Settings.StdoutLogger;

        lastResort.Tell(new Akka.Event.Info("remoting", GetType(), "Remoting shut down"));
        lastResort.Tell(new Akka.Event.Error(null, "remoting", GetType(), "Remoting failed"));

        Assert.Equal([(LogLevel.Error, "Remoting failed")], log.Entries);
    }

    private sealed class RecordedLog : ILoggerProvider, ILogger
    {
        public List<(LogLevel Level, string Text)> Entries { get; } = [];

        public ILogger CreateLogger(string categoryName) => this;

        public IDisposable BeginScope<TState>(TState state) => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception exception,
            Func<TState, Exception, string> formatter) => Entries.Add((logLevel, formatter(state, exception)));

        public void Dispose()
        {
        }
    }
}
